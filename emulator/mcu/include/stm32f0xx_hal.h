#include "chipdouble/stm32/families/f0.h"
