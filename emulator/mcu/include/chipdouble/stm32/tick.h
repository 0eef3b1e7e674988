/* HAL_Init, and the HAL's tick. */
#ifndef CHIPDOUBLE_STM32_TICK_H
#define CHIPDOUBLE_STM32_TICK_H

#include "conf.h"
#include "running.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A test may set it. */
extern uint32_t SystemCoreClock;
enum { CHIPDOUBLE_HAL_DEFAULT_HZ_ = 16000000 };
__attribute__((weak)) uint32_t SystemCoreClock = CHIPDOUBLE_HAL_DEFAULT_HZ_;
CHIPDOUBLE_SHARED_(uint32_t, uwTickPrio);

typedef enum {
    HAL_TICK_FREQ_10HZ = 100,
    HAL_TICK_FREQ_100HZ = 10,
    HAL_TICK_FREQ_1KHZ = 1,
    HAL_TICK_FREQ_DEFAULT = HAL_TICK_FREQ_1KHZ
} HAL_TickFreqTypeDef;
enum { SYSTICK_CLKSOURCE_HCLK };

CHIPDOUBLE_HAL_HOOK_(HAL_MspInit, (void));
CHIPDOUBLE_HAL_HOOK_(HAL_SYSTICK_Callback, (void));

/* A project whose time base is a timer has these three of its own. */
HAL_StatusTypeDef HAL_InitTick(uint32_t priority);
static HAL_StatusTypeDef chipdouble_own_init_tick_(uint32_t)
    __attribute__((weakref(CHIPDOUBLE_HAL_SYMBOL_(HAL_InitTick))));
CHIPDOUBLE_HAL_HOOK_(chipdouble_own_suspend_tick_, (void));
CHIPDOUBLE_HAL_HOOK_(chipdouble_own_resume_tick_, (void));

static inline void chipdouble_hal_suspend_tick_(void) {
    chipdouble_hal_catch_up_();
    chipdouble_hal_tick_.running = 0;
    CHIPDOUBLE_HAL_CALL_(chipdouble_own_suspend_tick_, ());
}

static inline void chipdouble_hal_resume_tick_(void) {
    chipdouble_hal_catch_up_();
    chipdouble_hal_tick_.running = !chipdouble_own_init_tick_;
    CHIPDOUBLE_HAL_CALL_(chipdouble_own_resume_tick_, ());
}

/* One file cannot define a function twice. So a definition, which has `(void)`, gets another name than a call. */
#define HAL_SuspendTick(parameters) CHIPDOUBLE_SUSPEND_TICK_##parameters
#define CHIPDOUBLE_SUSPEND_TICK_ chipdouble_hal_suspend_tick_()
#define CHIPDOUBLE_SUSPEND_TICK_void chipdouble_own_suspend_tick_(void)
#define HAL_ResumeTick(parameters) CHIPDOUBLE_RESUME_TICK_##parameters
#define CHIPDOUBLE_RESUME_TICK_ chipdouble_hal_resume_tick_()
#define CHIPDOUBLE_RESUME_TICK_void chipdouble_own_resume_tick_(void)

static inline HAL_StatusTypeDef chipdouble_hal_init_tick_(uint32_t priority) {
    struct chipdouble_systick_ *tick = &chipdouble_hal_tick_;
    chipdouble_hal_expect_interrupts_();
    tick->running = !chipdouble_own_init_tick_;
    if (chipdouble_own_init_tick_) return chipdouble_own_init_tick_(priority);
    tick->event.quiet = !chipdouble_SysTick_Handler_;
    tick->period_ns = tick->step * CHIPDOUBLE_NS_PER_MS_;
    HAL_NVIC_SetPriority(SysTick_IRQn, priority, 0);
    uwTickPrio = priority;
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_Init(void) {
    if (!chipdouble_has_bench_()) return HAL_OK;
    chipdouble_hal_init_tick_(chipdouble_hal_tick_priority_());
    CHIPDOUBLE_HAL_CALL_(HAL_MspInit, ());
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_SetTickFreq(HAL_TickFreqTypeDef frequency) {
    chipdouble_hal_catch_up_();
    chipdouble_hal_tick_.step = frequency;
    return chipdouble_hal_init_tick_(uwTickPrio);
}

static inline HAL_TickFreqTypeDef HAL_GetTickFreq(void) {
    chipdouble_hal_start_();
    return (HAL_TickFreqTypeDef)chipdouble_hal_tick_.step;
}

/* Gives 1 for a count that does not fit SysTick's 24 bits. */
static inline uint32_t HAL_SYSTICK_Config(uint32_t cycles) {
    enum { MOST_CYCLES = 1 << 24 };
    if (!cycles || cycles > MOST_CYCLES) return 1;
    chipdouble_hal_catch_up_();
    chipdouble_hal_tick_.period_ns = cycles * CHIPDOUBLE_NS_PER_S_ / SystemCoreClock;
    return 0;
}

static inline void HAL_SYSTICK_CLKSourceConfig(uint32_t source) { (void)source; }
static inline void HAL_SYSTICK_IRQHandler(void) { CHIPDOUBLE_HAL_CALL_(HAL_SYSTICK_Callback, ()); }

static inline __attribute__((noreturn)) void chipdouble_hal_tick_is_stuck_(const char *wait) {
    const char *why = chipdouble_board_state_.masked     ? "interrupts are off"
                      : chipdouble_hal_nvic_.in_handler ? "this interrupt's priority is not below the tick's"
                                                        : "it is suspended, or no handler calls HAL_IncTick";
    CHIPDOUBLE_FAIL_("%s never returns: the tick stands still, as %s", wait, why);
}

/* A wait on the tick can take long strides, as long as none passes one. */
static inline volatile uint32_t *chipdouble_hal_look_at_tick_(void) {
    struct chipdouble_systick_ *tick = &chipdouble_hal_tick_;
    const uint64_t now_ns = chipdouble_hal_catch_up_();
    const unsigned share = chipdouble_.looked_closely ? CHIPDOUBLE_FINE_LOOKS_ : CHIPDOUBLE_COARSE_LOOKS_;
    const uint64_t to_next_ns = tick->event.due_ns > now_ns ? tick->event.due_ns - now_ns : tick->period_ns;
    chipdouble_.looked_closely = 0;
    chipdouble_hal_run_until_(now_ns + chipdouble_look_ns_(share, to_next_ns));
    if (tick->lost) {
        if (chipdouble_.idle_ns > CHIPDOUBLE_HAL_HANG_NS_) chipdouble_hal_tick_is_stuck_("a wait on HAL_GetTick");
        chipdouble_misuse_("HAL_GetTick", "the tick stands still while SysTick cannot interrupt, and has lost time");
    }
    return &tick->count;
}

#define uwTick (*chipdouble_hal_look_at_tick_())
static inline uint32_t HAL_GetTick(void) { return uwTick; }

/* When the count will have gone on by `more`, if nothing holds it up. */
static inline uint64_t chipdouble_hal_tick_due_ns_(uint64_t more) {
    const struct chipdouble_systick_ *tick = &chipdouble_hal_tick_;
    return tick->event.due_ns + (more - 1) / tick->step * tick->period_ns;
}

/* What is left of a call's timeout, which has run out once the count has gone on by more than that. */
static inline uint64_t chipdouble_hal_allowed_ns_(uint32_t started, uint32_t timeout) {
    const struct chipdouble_systick_ *tick = &chipdouble_hal_tick_;
    const uint32_t used = tick->count - started;
    const int stands_still = chipdouble_own_init_tick_ ? chipdouble_board_state_.masked
                                                       : !tick->running || !chipdouble_hal_may_run_(SysTick_IRQn);
    if (timeout == HAL_MAX_DELAY) return CHIPDOUBLE_NEVER_;
    if (!timeout || used > timeout) return 0;
    if (stands_still) return CHIPDOUBLE_NEVER_;
    const uint64_t due_ns = chipdouble_hal_tick_due_ns_((uint64_t)timeout - used + 1);
    return due_ns - chipdouble_least_(due_ns, chipdouble_timeline_.now_ns);
}

/* The HAL adds a tick, so that the wait is never shorter than asked: it ends on a tick, up to 1 ms later. */
static inline void HAL_Delay(uint32_t ms) {
    const struct chipdouble_systick_ *tick = &chipdouble_hal_tick_;
    if (chipdouble_board_state_.masked)
        chipdouble_fail_("HAL_Delay with interrupts off never returns: SysTick is stopped");
    uint64_t moved_ns = chipdouble_hal_catch_up_();
    const uint32_t started = tick->count;
    const uint32_t wanted = ms < HAL_MAX_DELAY ? ms + tick->step : ms;
    while (tick->count - started < wanted) {
        const uint32_t before = tick->count;
        const uint64_t due_ns = chipdouble_hal_tick_due_ns_(wanted - (before - started));
        chipdouble_hal_step_(chipdouble_most_(due_ns, chipdouble_timeline_.now_ns + 1));
        if (tick->count != before) moved_ns = chipdouble_timeline_.now_ns;
        if (chipdouble_timeline_.now_ns - moved_ns > CHIPDOUBLE_HAL_HANG_NS_)
            chipdouble_hal_tick_is_stuck_("HAL_Delay");
    }
    chipdouble_end_busy_wait_();
}

#ifdef __cplusplus
}
#endif

#endif
