/* A timer as hardware: its registers, its count, its update event and its PWM.
 *
 * Firmware may write the registers itself. That is seen at its next call, which comes before any time has passed.
 */
#ifndef CHIPDOUBLE_STM32_TIM_HARDWARE_H
#define CHIPDOUBLE_STM32_TIM_HARDWARE_H

#include "cortex.h"
#include "gpio.h"
#include "tim_names.h"

#ifdef __cplusplus
extern "C" {
#endif

struct chipdouble_channel_ {
    uint32_t mode;
    uint32_t polarity;
    int enabled;
    uint32_t compare; /* as last followed */
};

struct chipdouble_timer_ {
    uint32_t counting, prescaler, top, interrupts; /* CR1, PSC, ARR and DIER, as last followed */
    uint32_t counter_mode;
    uint32_t repetitions;
    int remapped;
    int preloads_top;
    int has_overshot; /* its period has been set below its count */
    int is_ahead; /* it has taken a value that on a board waits for the next update event */
    int counts_edges; /* as an encoder */
    int changed; /* in a way that no register shows */
    struct chipdouble_channel_ channels[CHIPDOUBLE_HAL_CHANNELS_];
    uint64_t origin_ns;
    uint64_t origin_count;
    uint64_t updates; /* since the origin */
    struct chipdouble_event_ update;
    struct chipdouble_line_ line;
    void (*hal_handler)(void *);
    void *handle;
};

/* There is no CNT, which would stand still in a loop that reads it. __HAL_TIM_GET_COUNTER gives the count. */
typedef struct {
    volatile uint32_t CR1, DIER, PSC, ARR, CCR1, CCR2, CCR3, CCR4;
    struct chipdouble_timer_ chipdouble_;
    CHIPDOUBLE_HAL_RAW_(CNT, SR, EGR, CR2, SMCR, CCMR1, CCMR2, CCER, BDTR)
} TIM_TypeDef;
CHIPDOUBLE_SHARED_(TIM_TypeDef, chipdouble_hal_timers_[CHIPDOUBLE_HAL_TIMERS_]);

#define TIM1 (&chipdouble_hal_timers_[0])
#define TIM2 (&chipdouble_hal_timers_[1])
#define TIM3 (&chipdouble_hal_timers_[2])
#define TIM4 (&chipdouble_hal_timers_[3])
#define TIM5 (&chipdouble_hal_timers_[4])
#define TIM6 (&chipdouble_hal_timers_[5])
#define TIM7 (&chipdouble_hal_timers_[6])
#define TIM8 (&chipdouble_hal_timers_[7])
#define TIM9 (&chipdouble_hal_timers_[8])
#define TIM10 (&chipdouble_hal_timers_[9])
#define TIM11 (&chipdouble_hal_timers_[10])
#define TIM12 (&chipdouble_hal_timers_[11])
#define TIM13 (&chipdouble_hal_timers_[12])
#define TIM14 (&chipdouble_hal_timers_[13])
#define TIM15 (&chipdouble_hal_timers_[14])
#define TIM16 (&chipdouble_hal_timers_[15])
#define TIM17 (&chipdouble_hal_timers_[16])

static inline unsigned chipdouble_hal_timer_number_(const TIM_TypeDef *tim) {
    if (!tim) chipdouble_fail_("this timer's handle has no Instance: its MX_TIMn_Init has not been called");
    return (unsigned)(tim - chipdouble_hal_timers_) + 1;
}

static inline volatile uint32_t *chipdouble_hal_compare_(TIM_TypeDef *tim, unsigned channel) {
    volatile uint32_t *const registers[] = {&tim->CCR1, &tim->CCR2, &tim->CCR3, &tim->CCR4};
    return registers[channel];
}

/* A timer runs at twice its bus's clock, unless that is undivided. */
static inline uint32_t chipdouble_hal_timer_clock_hz_(const TIM_TypeDef *tim) {
    const int on_apb2 = tim == TIM1 || (tim >= TIM8 && tim <= TIM11) || tim >= TIM15;
    const uint32_t divider = chipdouble_hal_apb_divider_(on_apb2);
    return divider == 1 ? SystemCoreClock : SystemCoreClock / divider * 2;
}

static inline uint32_t chipdouble_hal_fit_(const TIM_TypeDef *tim, const char *name, volatile uint32_t *value) {
    const int has_32_bits = (tim == TIM2 || tim == TIM5) && value != &tim->PSC && !CHIPDOUBLE_HAL_REMAPS_PINS_;
    if (!has_32_bits && *value > UINT16_MAX) {
        CHIPDOUBLE_MISUSE_(name, "TIM%u has 16 bits there, so %u becomes %u", chipdouble_hal_timer_number_(tim),
                           (unsigned)*value, (unsigned)(uint16_t)*value);
        *value = (uint16_t)*value;
    }
    return *value;
}

/* The count. */

static inline int chipdouble_hal_is_centred_(const struct chipdouble_timer_ *timer) {
    return timer->counter_mode >= TIM_COUNTERMODE_CENTERALIGNED1;
}

/* From one update event to the next, but for repetitions. */
static inline uint64_t chipdouble_hal_sweep_(const struct chipdouble_timer_ *timer) {
    return (uint64_t)timer->top + !chipdouble_hal_is_centred_(timer);
}

static inline int chipdouble_hal_counts_(const struct chipdouble_timer_ *timer) {
    return timer->counting && timer->top;
}

/* Within the present sweep. */
static inline uint64_t chipdouble_hal_counted_(const TIM_TypeDef *tim) {
    const struct chipdouble_timer_ *timer = &tim->chipdouble_;
    if (!chipdouble_hal_counts_(timer)) return timer->origin_count;
    const uint64_t ns = chipdouble_timeline_.now_ns - timer->origin_ns;
    const uint64_t counts = chipdouble_hal_cycles_(ns, chipdouble_hal_timer_clock_hz_(tim)) / (timer->prescaler + 1);
    return (timer->origin_count + counts) % chipdouble_hal_sweep_(timer);
}

/* The firmware is about to depend on the count. PWM does not: it changes at the end of a period in any case. */
static inline void chipdouble_hal_rely_on_count_(TIM_TypeDef *tim) {
    if (tim->chipdouble_.is_ahead)
        CHIPDOUBLE_NOT_MODELLED_("TIM", "TIM%u took a new prescaler or period at once; a board's waits for its next "
                                        "update, or for HAL_TIM_GenerateEvent", chipdouble_hal_timer_number_(tim));
    tim->chipdouble_.is_ahead = 0;
}

static inline void chipdouble_hal_on_update_(void *tim);

static inline void chipdouble_hal_plan_update_(TIM_TypeDef *tim) {
    struct chipdouble_timer_ *timer = &tim->chipdouble_;
    const uint32_t hz = chipdouble_hal_timer_clock_hz_(tim);
    chipdouble_disarm_(&timer->update);
    if (!chipdouble_hal_counts_(timer) || !timer->interrupts) return;
    const uint64_t sweeps = (timer->updates + 1) * (timer->repetitions + 1);
    const uint64_t cycles = (sweeps * chipdouble_hal_sweep_(timer) - timer->origin_count) * (timer->prescaler + 1);
    const uint64_t ns = cycles / hz * CHIPDOUBLE_NS_PER_S_ + (cycles % hz * CHIPDOUBLE_NS_PER_S_ + hz - 1) / hz;
    chipdouble_arm_(&timer->update, timer->origin_ns + ns, chipdouble_hal_on_update_, tim);
}

static inline void chipdouble_hal_on_update_(void *context) {
    TIM_TypeDef *tim = (TIM_TypeDef *)context;
    struct chipdouble_timer_ *timer = &tim->chipdouble_;
    const unsigned number = chipdouble_hal_timer_number_(tim);
    chipdouble_hal_rely_on_count_(tim);
    timer->updates++;
    chipdouble_hal_plan_update_(tim);
    chipdouble_hal_raise_(&timer->line, CHIPDOUBLE_FROM_TIMER_, number, timer->hal_handler, timer->handle);
}

static inline void chipdouble_hal_count_from_(TIM_TypeDef *tim, uint64_t count) {
    struct chipdouble_timer_ *timer = &tim->chipdouble_;
    timer->origin_ns = chipdouble_timeline_.now_ns;
    timer->origin_count = timer->top ? count % chipdouble_hal_sweep_(timer) : 0;
    timer->updates = 0;
    chipdouble_hal_plan_update_(tim);
}

/* PWM. */

static inline double chipdouble_hal_duty_(const struct chipdouble_timer_ *timer,
                                          const struct chipdouble_channel_ *channel) {
    const double active = (double)channel->compare + (timer->counter_mode == TIM_COUNTERMODE_DOWN);
    const double share = timer->top ? active / (double)chipdouble_hal_sweep_(timer) : active;
    const double duty = chipdouble_hal_counts_(timer) && share < 1 ? share : share > 0;
    const int inverted = (channel->mode == TIM_OCMODE_PWM2) != (channel->polarity == TIM_OCPOLARITY_LOW);
    return inverted ? 1 - duty : duty;
}

static inline void chipdouble_hal_drive_pwm_(TIM_TypeDef *tim, const struct chipdouble_channel_ *channel,
                                             struct chipdouble_gpio_ *pin) {
    const struct chipdouble_timer_ *timer = &tim->chipdouble_;
    const double duty = channel->enabled ? chipdouble_hal_duty_(timer, channel) : 0;
    if (!channel->enabled && pin->drive < CHIPDOUBLE_LOW_) return;
    if (duty <= 0 || duty >= 1) {
        chipdouble_gpio_drive_(pin, duty > 0 ? CHIPDOUBLE_HIGH_ : CHIPDOUBLE_LOW_);
        return;
    }
    if (!chipdouble_gpio_wired_(pin)) return;
    const double counts = (double)chipdouble_hal_sweep_(timer) * (chipdouble_hal_is_centred_(timer) ? 2 : 1);
    chipdouble_hal_rely_on_clock_();
    chipdouble_pin_pwm(pin->net, chipdouble_hal_timer_clock_hz_(tim) / (timer->prescaler + 1.0) / counts, duty);
    pin->drive = CHIPDOUBLE_PWM_;
    pin->holds_net = 1;
}

/* Gives how many pins the channel has. */
static inline int chipdouble_hal_drive_channel_(TIM_TypeDef *tim, unsigned channel) {
    const unsigned number = chipdouble_hal_timer_number_(tim);
    const char *name = chipdouble_hal_channel_pins_(number, channel);
    int found = 0;
    for (; *name; name++) {
        struct chipdouble_hal_pin_ *pin = chipdouble_hal_take_named_pin_(&name);
        const int chose_timer = CHIPDOUBLE_HAL_REMAPS_PINS_ || pin->alternate / CHIPDOUBLE_HAL_ALTERNATES_ == number;
        if (pin->mode == GPIO_MODE_AF_PP && chose_timer) {
            chipdouble_hal_drive_pwm_(tim, &tim->chipdouble_.channels[channel], &pin->gpio);
            found++;
        }
        if (CHIPDOUBLE_HAL_REMAPS_PINS_ && !tim->chipdouble_.remapped) break;
    }
    return found;
}

/* Following the registers. */

static inline void chipdouble_hal_follow_timer_(TIM_TypeDef *tim) {
    struct chipdouble_timer_ *timer = &tim->chipdouble_;
    const uint32_t counting = tim->CR1 & TIM_CR1_CEN;
    const uint32_t interrupts = tim->DIER & TIM_IT_UPDATE;
    const int retimed = counting != timer->counting || tim->PSC != timer->prescaler || tim->ARR != timer->top;
    if (retimed || interrupts != timer->interrupts) {
        chipdouble_read_time_();
        const uint64_t count = chipdouble_hal_counted_(tim);
        const int is_new_top = tim->ARR != timer->top;
        timer->is_ahead |= tim->PSC != timer->prescaler || (is_new_top && timer->preloads_top);
        timer->has_overshot |= is_new_top && !timer->preloads_top && count > tim->ARR;
        timer->counting = counting;
        timer->interrupts = interrupts;
        timer->prescaler = chipdouble_hal_fit_(tim, "Prescaler", &tim->PSC);
        timer->top = chipdouble_hal_fit_(tim, "Period", &tim->ARR);
        chipdouble_hal_count_from_(tim, count);
    }
    for (unsigned index = 0; index < CHIPDOUBLE_HAL_CHANNELS_; index++) {
        struct chipdouble_channel_ *channel = &timer->channels[index];
        volatile uint32_t *compare = chipdouble_hal_compare_(tim, index);
        if (!retimed && !timer->changed && !chipdouble_hal_.pins_changed && *compare == channel->compare) continue;
        channel->compare = chipdouble_hal_fit_(tim, "Pulse", compare);
        if (channel->enabled) chipdouble_hal_drive_channel_(tim, index);
    }
    timer->changed = 0;
}

/* Once time has passed. Until then the firmware may still set the count. */
static inline void chipdouble_hal_check_overshoot_(TIM_TypeDef *tim) {
    struct chipdouble_timer_ *timer = &tim->chipdouble_;
    if (!timer->has_overshot || !timer->counting || chipdouble_read_time_() == timer->origin_ns) return;
    timer->has_overshot = 0;
    CHIPDOUBLE_NOT_MODELLED_("Period", "TIM%u's was set below its count with no preload, so a board's counter first "
                                       "runs on to its end", chipdouble_hal_timer_number_(tim));
}

static inline void chipdouble_hal_follow_all_timers_(void) {
    for (TIM_TypeDef *tim = TIM1; tim <= TIM17; tim++) {
        if (!tim->chipdouble_.handle) continue;
        chipdouble_hal_check_overshoot_(tim);
        chipdouble_hal_follow_timer_(tim);
    }
    chipdouble_hal_.pins_changed = 0;
}

#ifdef __cplusplus
}
#endif

#endif
