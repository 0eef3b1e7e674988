/* The F0. */
#ifndef CHIPDOUBLE_STM32_HAL_H
#define CHIPDOUBLE_HAL_LSI_HZ_ 40000
#define CHIPDOUBLE_HAL_FASTEST_LSI_HZ_ 50000
#endif
#include "../hal.h"
