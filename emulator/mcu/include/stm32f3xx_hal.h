#include "chipdouble/stm32/families/f3.h"
