/* The independent watchdog, on the family's typical LSI. */
#ifndef CHIPDOUBLE_STM32_WATCHDOG_H
#define CHIPDOUBLE_STM32_WATCHDOG_H

#include "running.h"

#ifdef __cplusplus
extern "C" {
#endif

struct chipdouble_iwdg_ {
    uint32_t divider; /* 0 until it is started */
    uint32_t reload;
    uint32_t window;
    uint64_t reloaded_ns;
    struct chipdouble_event_ bite;
};

typedef struct {
    struct chipdouble_iwdg_ chipdouble_;
} IWDG_TypeDef;
CHIPDOUBLE_SHARED_(IWDG_TypeDef, chipdouble_hal_iwdg_);
#define IWDG (&chipdouble_hal_iwdg_)

typedef struct {
    uint32_t Prescaler, Reload, Window;
} IWDG_InitTypeDef;

typedef struct {
    IWDG_TypeDef *Instance;
    IWDG_InitTypeDef Init;
} IWDG_HandleTypeDef;

enum {
    IWDG_PRESCALER_4, IWDG_PRESCALER_8, IWDG_PRESCALER_16, IWDG_PRESCALER_32, IWDG_PRESCALER_64, IWDG_PRESCALER_128,
    IWDG_PRESCALER_256
};
enum { CHIPDOUBLE_IWDG_TOP_ = 0xFFF, IWDG_WINDOW_DISABLE = CHIPDOUBLE_IWDG_TOP_ };

static inline void chipdouble_hal_bite_(void *unused) {
    (void)unused;
    chipdouble_fail_("the watchdog was not refreshed in time, and resets the board");
}

static inline uint64_t chipdouble_hal_counts_ns_(uint64_t counts, uint32_t lsi_hz) {
    return counts * IWDG->chipdouble_.divider * CHIPDOUBLE_NS_PER_S_ / lsi_hz;
}

static inline void chipdouble_hal_reload_watchdog_(void) {
    struct chipdouble_iwdg_ *dog = &IWDG->chipdouble_;
    dog->reloaded_ns = chipdouble_hal_expect_interrupts_();
    const uint64_t due_ns = dog->reloaded_ns + chipdouble_hal_counts_ns_(dog->reload + 1, CHIPDOUBLE_HAL_LSI_HZ_);
    chipdouble_arm_(&dog->bite, due_ns, chipdouble_hal_bite_, NULL);
}

/* It goes by the registers, and not by what the handle's Init holds now. */
static inline HAL_StatusTypeDef HAL_IWDG_Refresh(IWDG_HandleTypeDef *watchdog) {
    const struct chipdouble_iwdg_ *dog = &IWDG->chipdouble_;
    if (!watchdog->Instance || !dog->divider) return HAL_OK;
    const uint64_t waited_ns = chipdouble_hal_catch_up_() - dog->reloaded_ns;
    const uint32_t closed = dog->reload > dog->window ? dog->reload - dog->window : 0;
    if (waited_ns < chipdouble_hal_counts_ns_(closed, CHIPDOUBLE_HAL_FASTEST_LSI_HZ_))
        chipdouble_fail_("the watchdog was refreshed before its window, and resets the board; "
                         "for no window, set Init.Window to IWDG_WINDOW_DISABLE");
    if (waited_ns < chipdouble_hal_counts_ns_(closed, CHIPDOUBLE_HAL_LSI_HZ_))
        chipdouble_misuse_("IWDG", "a refresh came before its window, except on a part with a fast LSI");
    if (waited_ns >= chipdouble_hal_counts_ns_(dog->reload + 1, CHIPDOUBLE_HAL_FASTEST_LSI_HZ_))
        CHIPDOUBLE_MISUSE_("IWDG", "a refresh came too late for a part whose LSI runs at %g kHz",
                           CHIPDOUBLE_HAL_FASTEST_LSI_HZ_ / 1e3);
    chipdouble_hal_reload_watchdog_();
    return HAL_OK;
}

/* The families that have the first I²C peripheral are also those that have no window. */
static inline HAL_StatusTypeDef HAL_IWDG_Init(IWDG_HandleTypeDef *watchdog) {
    enum { PRESCALER_BITS = 7, LEAST_DIVIDER = 4 };
    struct chipdouble_iwdg_ *dog = &IWDG->chipdouble_;
    if (!watchdog) return HAL_ERROR;
    if (!watchdog->Instance) return HAL_OK;
    const IWDG_InitTypeDef *init = &watchdog->Init;
    dog->divider = LEAST_DIVIDER << chipdouble_least_(init->Prescaler & PRESCALER_BITS, IWDG_PRESCALER_256);
    dog->reload = init->Reload & CHIPDOUBLE_IWDG_TOP_;
    dog->window = CHIPDOUBLE_HAL_I2C_V1_ ? (uint32_t)IWDG_WINDOW_DISABLE : init->Window & CHIPDOUBLE_IWDG_TOP_;
    if (init->Prescaler > IWDG_PRESCALER_256 || init->Reload > CHIPDOUBLE_IWDG_TOP_)
        CHIPDOUBLE_MISUSE_("IWDG", "Prescaler or Reload wraps: it divides by %u, and counts from %u",
                           (unsigned)dog->divider, (unsigned)dog->reload);
    chipdouble_hal_reload_watchdog_();
    return HAL_OK;
}

#ifdef __cplusplus
}
#endif

#endif
