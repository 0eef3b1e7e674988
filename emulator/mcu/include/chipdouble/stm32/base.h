/* The HAL's common types, the family's figures, and the peripherals' clock gates. */
#ifndef CHIPDOUBLE_STM32_BASE_H
#define CHIPDOUBLE_STM32_BASE_H

#include "../sdk/events.h"
#include "needs_image.h"

#ifdef __cplusplus
extern "C" {
#endif

/* How the PLL makes the system clock. */
enum chipdouble_pll_ {
    CHIPDOUBLE_PLL_UNKNOWN_,
    CHIPDOUBLE_PLL_TIMES_MUL_,
    CHIPDOUBLE_PLL_OVER_P_,
    CHIPDOUBLE_PLL_OVER_R_
};

/* Which callbacks a pin's interrupt has: HAL_GPIO_EXTI_Callback, or one for rising and one for falling edges. */
enum { CHIPDOUBLE_FOR_ANY_EDGE_ = 1, CHIPDOUBLE_FOR_EACH_EDGE_ = 2 };

#ifndef CHIPDOUBLE_HAL_I2C_V1_
#define CHIPDOUBLE_HAL_I2C_V1_ 0 /* the first I²C peripheral, which has ClockSpeed where the second has Timing */
#endif
#ifndef CHIPDOUBLE_HAL_REMAPS_PINS_
#define CHIPDOUBLE_HAL_REMAPS_PINS_ 0
#endif
#ifndef CHIPDOUBLE_HAL_RESETS_TO_ANALOG_
#define CHIPDOUBLE_HAL_RESETS_TO_ANALOG_ 0
#endif
#ifndef CHIPDOUBLE_HAL_EXTI_CALLBACKS_
#define CHIPDOUBLE_HAL_EXTI_CALLBACKS_ (CHIPDOUBLE_FOR_ANY_EDGE_ | CHIPDOUBLE_FOR_EACH_EDGE_)
#endif
#ifndef CHIPDOUBLE_HAL_HSI_HZ_
#define CHIPDOUBLE_HAL_HSI_HZ_ 16000000
#endif
#ifndef CHIPDOUBLE_HAL_DIVIDES_HSI_
#define CHIPDOUBLE_HAL_DIVIDES_HSI_ 0
#endif
#ifndef CHIPDOUBLE_HAL_DIVIDES_HSE_
#define CHIPDOUBLE_HAL_DIVIDES_HSE_ 0
#endif
#ifndef CHIPDOUBLE_HAL_LSI_HZ_
#define CHIPDOUBLE_HAL_LSI_HZ_ 32000
#endif
#ifndef CHIPDOUBLE_HAL_FASTEST_LSI_HZ_
#define CHIPDOUBLE_HAL_FASTEST_LSI_HZ_ 34000
#endif
#ifndef CHIPDOUBLE_HAL_STARTS_ON_MSI_
#define CHIPDOUBLE_HAL_STARTS_ON_MSI_ 0
#endif
#ifndef CHIPDOUBLE_HAL_PLL_
#define CHIPDOUBLE_HAL_PLL_ CHIPDOUBLE_PLL_UNKNOWN_
#endif
#ifndef CHIPDOUBLE_HAL_ONE_APB_
#define CHIPDOUBLE_HAL_ONE_APB_ 0
#endif
#ifndef CHIPDOUBLE_HAL_PRIORITY_BITS_
#define CHIPDOUBLE_HAL_PRIORITY_BITS_ 4
#endif
#ifndef CHIPDOUBLE_HAL_MOST_HZ_
#define CHIPDOUBLE_HAL_MOST_HZ_ 1000000000
#define CHIPDOUBLE_HAL_HZ_PER_WAIT_STATE_ CHIPDOUBLE_HAL_MOST_HZ_
#endif
#ifndef CHIPDOUBLE_HAL_MOST_APB1_HZ_
#define CHIPDOUBLE_HAL_MOST_APB1_HZ_ CHIPDOUBLE_HAL_MOST_HZ_ /* where it is less, APB2's is twice as much */
#endif

typedef enum { HAL_OK, HAL_ERROR, HAL_BUSY, HAL_TIMEOUT } HAL_StatusTypeDef;
typedef enum { HAL_UNLOCKED, HAL_LOCKED } HAL_LockTypeDef;
typedef enum { RESET, SET } FlagStatus, ITStatus;
typedef enum { DISABLE, ENABLE } FunctionalState;
typedef enum { SUCCESS, ERROR } ErrorStatus;

#define HAL_MAX_DELAY 0xFFFFFFFFU
#define UNUSED(x) (void)(x)
#define assert_param(condition) ((void)0)
#define __IO volatile
#define __STATIC_INLINE static inline
#ifndef __weak
#define __weak __attribute__((weak))
#endif
#ifndef __packed
#define __packed __attribute__((packed))
#endif
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __PACKED __attribute__((packed))
#define __WEAK __attribute__((weak))
#define __INLINE inline
#define SET_BIT(word, bits) ((word) |= (bits))
#define CLEAR_BIT(word, bits) ((word) &= ~(bits))
#define READ_BIT(word, bits) ((word) & (bits))
#define MODIFY_REG(word, cleared, set) ((word) = ((word) & ~(cleared)) | (set))

/* A function that the firmware may define, such as a callback. Where it has not, a call does nothing.
 * Nor does it where a macro has hidden the name from these headers.
 */
#define CHIPDOUBLE_HAL_QUOTED_(name) #name
#define CHIPDOUBLE_HAL_SYMBOL_(name) CHIPDOUBLE_HAL_QUOTED_(name)
#define CHIPDOUBLE_HAL_HOOK_(name, parameters) \
    void name parameters;                      \
    static void chipdouble_##name##_ parameters __attribute__((weakref(CHIPDOUBLE_HAL_SYMBOL_(name))))
#define CHIPDOUBLE_HAL_CALL_(name, arguments)                     \
    do {                                                          \
        if (chipdouble_##name##_) chipdouble_##name##_ arguments; \
    } while (0)

enum {
    CHIPDOUBLE_HAL_PORTS_ = 11,
    CHIPDOUBLE_HAL_I2CS_ = 4,
    CHIPDOUBLE_HAL_DMAS_ = 2,
    CHIPDOUBLE_HAL_TIMERS_ = 17,
    CHIPDOUBLE_HAL_UARTS_ = 9 /* the last is LPUART1 */
};

struct chipdouble_hal_board_ {
    /* The program has configured the clocks. A driver's test has not, and is excused the rest of the board's set-up. */
    int whole_firmware;
    char port_clocked[CHIPDOUBLE_HAL_PORTS_];
    char i2c_clocked[CHIPDOUBLE_HAL_I2CS_];
    char timer_clocked[CHIPDOUBLE_HAL_TIMERS_];
    char uart_clocked[CHIPDOUBLE_HAL_UARTS_];
    char dma_clocked[CHIPDOUBLE_HAL_DMAS_];
    int i2c1_remapped;
    void (*follow_timers)(void); /* acts on what has been written to their registers */
    int pins_changed;            /* since they were last followed */
};
CHIPDOUBLE_SHARED_(struct chipdouble_hal_board_, chipdouble_hal_);

/* Whether a peripheral that is being set up will work. Without its MspInit, the build may only have left that out. */
static inline int chipdouble_hal_check_clock_(int clocked, int has_msp, const char *peripheral) {
    if (clocked) return 1;
    CHIPDOUBLE_MISUSE_(peripheral, "set up with its clock off, a board ignores it: call __HAL_RCC_%s_CLK_ENABLE first",
                       peripheral);
    return !(chipdouble_hal_.whole_firmware && has_msp);
}

static inline void chipdouble_hal_follow_timers_(void) {
    if (chipdouble_hal_.follow_timers) chipdouble_hal_.follow_timers();
}

#ifdef __cplusplus
}
#endif

#endif
