/* What a host build cannot have. Where the compiler allows, its error comes with the advice to run an image. */
#ifndef CHIPDOUBLE_STM32_NEEDS_IMAGE_H
#define CHIPDOUBLE_STM32_NEEDS_IMAGE_H

#include <stdint.h>

#define CHIPDOUBLE_USE_IMAGE_ "build for the board, and use `chipdouble run --mcu`"

/* CubeMX writes these two files only for such projects. The missing header's own error follows. */
#if __has_include("FreeRTOSConfig.h") && !__has_include("FreeRTOS.h")
#pragma message("a host build has no FreeRTOS or CMSIS-RTOS for the STM32: " CHIPDOUBLE_USE_IMAGE_)
#endif
#if __has_include("stm32_assert.h") || defined(USE_FULL_LL_DRIVER)
#pragma message("a host build has no LL drivers. If the code needs them, " CHIPDOUBLE_USE_IMAGE_)
#endif

/* Peripherals that are only registers, such as RCC and SysTick, are not declared: a test may have stubs of them. */
#if __has_attribute(unavailable)
#define CHIPDOUBLE_NO_REGISTER_ \
    __attribute__((unavailable("a host build has no such register: " CHIPDOUBLE_USE_IMAGE_)))
#define CHIPDOUBLE_HAL_RAW_(...) CHIPDOUBLE_NO_REGISTER_ uint32_t __VA_ARGS__;
#else
#define CHIPDOUBLE_HAL_RAW_(...)
#endif

#endif
