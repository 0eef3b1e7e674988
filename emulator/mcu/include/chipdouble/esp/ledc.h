/* driver/ledc.h: PWM, without fades. */
#ifndef CHIPDOUBLE_ESP_LEDC_H
#define CHIPDOUBLE_ESP_LEDC_H

#include "gpio.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
#ifdef CONFIG_IDF_TARGET_ESP32
    LEDC_HIGH_SPEED_MODE,
#endif
    LEDC_LOW_SPEED_MODE,
    LEDC_SPEED_MODE_MAX
} ledc_mode_t;
typedef enum { LEDC_TIMER_0, LEDC_TIMER_1, LEDC_TIMER_2, LEDC_TIMER_3, LEDC_TIMER_MAX } ledc_timer_t;
typedef enum {
    LEDC_CHANNEL_0,
    LEDC_CHANNEL_1,
    LEDC_CHANNEL_2,
    LEDC_CHANNEL_3,
    LEDC_CHANNEL_4,
    LEDC_CHANNEL_5,
#if !defined(CONFIG_IDF_TARGET_ESP32C3) && !defined(CONFIG_IDF_TARGET_ESP32C6)
    LEDC_CHANNEL_6,
    LEDC_CHANNEL_7,
#endif
    LEDC_CHANNEL_MAX
} ledc_channel_t;
typedef enum {
    LEDC_TIMER_1_BIT = 1, LEDC_TIMER_2_BIT, LEDC_TIMER_3_BIT, LEDC_TIMER_4_BIT, LEDC_TIMER_5_BIT, LEDC_TIMER_6_BIT,
    LEDC_TIMER_7_BIT, LEDC_TIMER_8_BIT, LEDC_TIMER_9_BIT, LEDC_TIMER_10_BIT, LEDC_TIMER_11_BIT, LEDC_TIMER_12_BIT,
    LEDC_TIMER_13_BIT, LEDC_TIMER_14_BIT,
#if defined(CONFIG_IDF_TARGET_ESP32) || defined(CONFIG_IDF_TARGET_ESP32C6)
    LEDC_TIMER_15_BIT, LEDC_TIMER_16_BIT, LEDC_TIMER_17_BIT, LEDC_TIMER_18_BIT, LEDC_TIMER_19_BIT, LEDC_TIMER_20_BIT,
#endif
    LEDC_TIMER_BIT_MAX
} ledc_timer_bit_t;
typedef enum { LEDC_AUTO_CLK, LEDC_USE_APB_CLK } ledc_clk_cfg_t;
typedef enum { LEDC_INTR_DISABLE } ledc_intr_type_t;

typedef struct {
    ledc_mode_t speed_mode;
    ledc_timer_bit_t duty_resolution;
    ledc_timer_t timer_num;
    uint32_t freq_hz;
    ledc_clk_cfg_t clk_cfg;
} ledc_timer_config_t;

typedef struct {
    int gpio_num;
    ledc_mode_t speed_mode;
    ledc_channel_t channel;
    ledc_intr_type_t intr_type;
    ledc_timer_t timer_sel;
    uint32_t duty;
    int hpoint;
    struct {
        unsigned output_invert : 1;
    } flags;
} ledc_channel_config_t;

struct chipdouble_ledc_channel_ {
    ledc_channel_config_t config; /* with the duty that is in force */
    uint32_t next_duty;
    int has_pin;
    int running;
};

struct chipdouble_ledc_ {
    int in_use; /* a timer or a channel has been configured */
    ledc_timer_config_t timers[LEDC_TIMER_MAX];
    uint32_t clocks_hz[LEDC_TIMER_MAX];
    struct chipdouble_ledc_channel_ channels[LEDC_CHANNEL_MAX];
};
CHIPDOUBLE_SHARED_(struct chipdouble_ledc_, chipdouble_ledcs_[LEDC_SPEED_MODE_MAX]);

#define CHIPDOUBLE_REQUIRE_LEDC_(mode, index, count)                                            \
    CHIPDOUBLE_REQUIRE_((mode) < LEDC_SPEED_MODE_MAX && (index) < (count), ESP_ERR_INVALID_ARG, \
                        "there is no such timer or channel")

#define CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, index, count) \
    CHIPDOUBLE_REQUIRE_LEDC_(mode, index, count);           \
    CHIPDOUBLE_REQUIRE_(chipdouble_ledcs_[mode].in_use, ESP_ERR_INVALID_STATE, "LEDC has not been configured")

/* The divider has 10 bits before its point, and 8 after. */
enum { CHIPDOUBLE_LEDC_ONE_ = 256, CHIPDOUBLE_LEDC_MOST_DIVIDER_ = 0x3FFFF };

static inline uint64_t chipdouble_ledc_divider_(const ledc_timer_config_t *timer, uint32_t clock_hz) {
    const uint64_t counts_per_s = (uint64_t)timer->freq_hz << timer->duty_resolution;
    return ((uint64_t)clock_hz * CHIPDOUBLE_LEDC_ONE_ + counts_per_s / 2) / counts_per_s;
}

static inline int chipdouble_ledc_can_divide_(const ledc_timer_config_t *timer, uint32_t clock_hz) {
    const uint64_t divider = chipdouble_ledc_divider_(timer, clock_hz);
    return CHIPDOUBLE_LEDC_ONE_ <= divider && divider <= CHIPDOUBLE_LEDC_MOST_DIVIDER_;
}

/* The first that will do, in the driver's order; or else one that will not. */
static inline uint32_t chipdouble_ledc_choose_clock_(const ledc_timer_config_t *timer) {
    enum { REF_TICK_HZ = 1000000, XTAL_HZ = 40000000, RC_FAST_HZ = 17500000 };
#if defined(CONFIG_IDF_TARGET_ESP32)
    const uint32_t clocks_hz[] = {REF_TICK_HZ, APB_CLK_FREQ};
#elif defined(CONFIG_IDF_TARGET_ESP32C6)
    const uint32_t clocks_hz[] = {XTAL_HZ, APB_CLK_FREQ, RC_FAST_HZ};
#else
    const uint32_t clocks_hz[] = {APB_CLK_FREQ, XTAL_HZ, RC_FAST_HZ};
#endif
    for (size_t n = 0; timer->clk_cfg == LEDC_AUTO_CLK && n < sizeof clocks_hz / sizeof *clocks_hz; n++)
        if (chipdouble_ledc_can_divide_(timer, clocks_hz[n])) return clocks_hz[n];
    return APB_CLK_FREQ;
}

/* All timers share one clock. Not so on the ESP32, whose RC_FAST is never chosen: REF_TICK or APB would do as well. */
static inline int chipdouble_ledc_clock_is_free_(const ledc_timer_config_t *timer, uint32_t clock_hz) {
#ifndef CONFIG_IDF_TARGET_ESP32
    const uint32_t *clocks_hz = chipdouble_ledcs_[timer->speed_mode].clocks_hz;
    for (int other = 0; other < LEDC_TIMER_MAX; other++)
        if (other != (int)timer->timer_num && clocks_hz[other] && clocks_hz[other] != clock_hz) return 0;
#endif
    (void)timer, (void)clock_hz;
    return 1;
}

static inline void chipdouble_ledc_drive_(const struct chipdouble_ledc_channel_ *channel, double duty) {
    const ledc_channel_config_t *config = &channel->config;
    const ledc_timer_config_t *timer = &chipdouble_ledcs_[config->speed_mode].timers[config->timer_sel];
    struct chipdouble_esp_pin_ *pin = chipdouble_esp_pin_at_(config->gpio_num);
    if (!channel->has_pin || !pin->has_pwm) return;
    if (config->flags.output_invert) duty = 1 - duty;
    if (duty <= 0 || duty >= 1) chipdouble_gpio_drive_(&pin->gpio, duty > 0 ? CHIPDOUBLE_HIGH_ : CHIPDOUBLE_LOW_);
    else if (chipdouble_gpio_wired_(&pin->gpio)) {
        const uint32_t clock_hz = chipdouble_ledcs_[config->speed_mode].clocks_hz[config->timer_sel];
        const double cycles =
            (double)(chipdouble_ledc_divider_(timer, clock_hz) << timer->duty_resolution) / (int)CHIPDOUBLE_LEDC_ONE_;
        chipdouble_pin_pwm(pin->gpio.net, clock_hz / cycles, duty);
        pin->gpio.drive = CHIPDOUBLE_PWM_;
        pin->gpio.holds_net = 1;
    }
}

static inline void chipdouble_ledc_follow_(const struct chipdouble_ledc_channel_ *channel) {
    const ledc_timer_config_t *timer = &chipdouble_ledcs_[channel->config.speed_mode].timers[channel->config.timer_sel];
    const uint32_t full = 1U << timer->duty_resolution;
    if (!channel->running || !timer->freq_hz) return;
    if (channel->config.duty > full)
        CHIPDOUBLE_MISUSE_("ledc", "a duty of %" PRIu32 " is above the timer's %" PRIu32, channel->config.duty, full);
    if (channel->config.duty == full && timer->duty_resolution == LEDC_TIMER_BIT_MAX - 1)
        chipdouble_not_modelled_("ledc", "at the finest resolution, a full duty overflows a board's counter");
    if (channel->config.hpoint > 0 && channel->config.duty && channel->config.hpoint + channel->config.duty > full)
        chipdouble_not_modelled_("ledc", "hpoint and the duty together go past the timer's range");
    chipdouble_ledc_drive_(channel, (double)channel->config.duty / full);
}

static inline esp_err_t chipdouble_ledc_set_timer_(const ledc_timer_config_t *config, uint32_t clock_hz) {
    struct chipdouble_ledc_ *ledc = &chipdouble_ledcs_[config->speed_mode];
    ledc->timers[config->timer_num] = *config;
    ledc->clocks_hz[config->timer_num] = clock_hz;
    for (int index = 0; index < LEDC_CHANNEL_MAX; index++)
        if (ledc->channels[index].config.timer_sel == config->timer_num)
            chipdouble_ledc_follow_(&ledc->channels[index]);
    return ESP_OK;
}

static inline esp_err_t ledc_timer_config(const ledc_timer_config_t *config) {
    CHIPDOUBLE_REQUIRE_LEDC_(config->speed_mode, config->timer_num, LEDC_TIMER_MAX);
    CHIPDOUBLE_REQUIRE_(config->freq_hz && config->duty_resolution >= LEDC_TIMER_1_BIT &&
                            config->duty_resolution < LEDC_TIMER_BIT_MAX,
                        ESP_ERR_INVALID_ARG, "a frequency and a resolution are needed");
    const uint32_t clock_hz = chipdouble_ledc_choose_clock_(config);
    chipdouble_ledcs_[config->speed_mode].in_use = 1;
    CHIPDOUBLE_REQUIRE_(chipdouble_ledc_can_divide_(config, clock_hz), ESP_FAIL,
                        "that frequency is too low or too high for that resolution");
    CHIPDOUBLE_REQUIRE_(chipdouble_ledc_clock_is_free_(config, clock_hz), ESP_FAIL,
                        "that frequency and resolution need another clock than the other timers have");
    return chipdouble_ledc_set_timer_(config, clock_hz);
}

static inline esp_err_t ledc_set_freq(ledc_mode_t mode, ledc_timer_t timer, uint32_t hz) {
    CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, timer, LEDC_TIMER_MAX);
    ledc_timer_config_t config = chipdouble_ledcs_[mode].timers[timer];
    const uint32_t clock_hz = chipdouble_ledcs_[mode].clocks_hz[timer];
    config.freq_hz = hz;
    CHIPDOUBLE_REQUIRE_(hz && chipdouble_ledc_can_divide_(&config, clock_hz), ESP_FAIL,
                        "the timer keeps the clock that ledc_timer_config chose, which cannot make that frequency");
    return chipdouble_ledc_set_timer_(&config, clock_hz);
}

/* It has no effect until ledc_update_duty. */
static inline esp_err_t ledc_set_duty(ledc_mode_t mode, ledc_channel_t index, uint32_t duty) {
    CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, index, LEDC_CHANNEL_MAX);
    chipdouble_ledcs_[mode].channels[index].next_duty = duty;
    return ESP_OK;
}

static inline esp_err_t ledc_update_duty(ledc_mode_t mode, ledc_channel_t index) {
    CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, index, LEDC_CHANNEL_MAX);
    struct chipdouble_ledc_channel_ *channel = &chipdouble_ledcs_[mode].channels[index];
    channel->config.duty = channel->next_duty;
    channel->running = channel->has_pin;
    chipdouble_ledc_follow_(channel);
    return ESP_OK;
}

static inline uint32_t ledc_get_duty(ledc_mode_t mode, ledc_channel_t index) {
    CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, index, LEDC_CHANNEL_MAX);
    return chipdouble_ledcs_[mode].channels[index].config.duty;
}

static inline esp_err_t ledc_channel_config(const ledc_channel_config_t *config) {
    CHIPDOUBLE_REQUIRE_LEDC_(config->speed_mode, config->channel, LEDC_CHANNEL_MAX);
    CHIPDOUBLE_REQUIRE_LEDC_(config->speed_mode, config->timer_sel, LEDC_TIMER_MAX);
    CHIPDOUBLE_REQUIRE_OUTPUT_(config->gpio_num);
    struct chipdouble_ledc_channel_ *channel = &chipdouble_ledcs_[config->speed_mode].channels[config->channel];
    const int keeps_a_pin = channel->has_pin && chipdouble_esp_pin_at_(channel->config.gpio_num)->has_pwm;
    if (keeps_a_pin && channel->config.gpio_num != config->gpio_num)
        chipdouble_not_modelled_("ledc", "on a board a channel goes on driving its earlier pin too");
    chipdouble_ledcs_[config->speed_mode].in_use = 1;
    channel->config = *config;
    channel->next_duty = config->duty;
    channel->has_pin = 1;
    chipdouble_esp_pin_at_(config->gpio_num)->has_pwm = 1;
    return ledc_update_duty(config->speed_mode, config->channel);
}

static inline esp_err_t ledc_stop(ledc_mode_t mode, ledc_channel_t index, uint32_t idle_level) {
    CHIPDOUBLE_REQUIRE_LEDC_IN_USE_(mode, index, LEDC_CHANNEL_MAX);
    chipdouble_ledcs_[mode].channels[index].running = 0;
    chipdouble_ledc_drive_(&chipdouble_ledcs_[mode].channels[index], idle_level & 1);
    return ESP_OK;
}

#ifdef __cplusplus
}
#endif

#endif
