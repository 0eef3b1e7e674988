#include "chipdouble/stm32/families/l0.h"
