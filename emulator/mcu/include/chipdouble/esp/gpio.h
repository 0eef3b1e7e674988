/* driver/gpio.h. Pin 4 is on the net GPIO4, IO4 or 4, or on line 4 of the bench file's [gpio] table. */
#ifndef CHIPDOUBLE_ESP_GPIO_H
#define CHIPDOUBLE_ESP_GPIO_H

#include "idf.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    GPIO_NUM_NC = -1,
    GPIO_NUM_0, GPIO_NUM_1, GPIO_NUM_2, GPIO_NUM_3, GPIO_NUM_4, GPIO_NUM_5, GPIO_NUM_6, GPIO_NUM_7, GPIO_NUM_8,
    GPIO_NUM_9, GPIO_NUM_10, GPIO_NUM_11, GPIO_NUM_12, GPIO_NUM_13, GPIO_NUM_14, GPIO_NUM_15, GPIO_NUM_16,
    GPIO_NUM_17, GPIO_NUM_18, GPIO_NUM_19, GPIO_NUM_20, GPIO_NUM_21, GPIO_NUM_22, GPIO_NUM_23, GPIO_NUM_24,
    GPIO_NUM_25, GPIO_NUM_26, GPIO_NUM_27, GPIO_NUM_28, GPIO_NUM_29, GPIO_NUM_30, GPIO_NUM_31, GPIO_NUM_32,
    GPIO_NUM_33, GPIO_NUM_34, GPIO_NUM_35, GPIO_NUM_36, GPIO_NUM_37, GPIO_NUM_38, GPIO_NUM_39, GPIO_NUM_40,
    GPIO_NUM_41, GPIO_NUM_42, GPIO_NUM_43, GPIO_NUM_44, GPIO_NUM_45, GPIO_NUM_46, GPIO_NUM_47, GPIO_NUM_48,
    GPIO_NUM_MAX = SOC_GPIO_PIN_COUNT
} gpio_num_t;

#define CHIPDOUBLE_READS_ 1
#define CHIPDOUBLE_DRIVES_ 2
#define CHIPDOUBLE_OPEN_DRAIN_ 4

typedef enum {
    GPIO_MODE_DISABLE = 0,
    GPIO_MODE_INPUT = CHIPDOUBLE_READS_,
    GPIO_MODE_OUTPUT = CHIPDOUBLE_DRIVES_,
    GPIO_MODE_INPUT_OUTPUT = CHIPDOUBLE_READS_ | CHIPDOUBLE_DRIVES_,
    GPIO_MODE_OUTPUT_OD = CHIPDOUBLE_DRIVES_ | CHIPDOUBLE_OPEN_DRAIN_,
    GPIO_MODE_INPUT_OUTPUT_OD = CHIPDOUBLE_READS_ | CHIPDOUBLE_DRIVES_ | CHIPDOUBLE_OPEN_DRAIN_
} gpio_mode_t;

typedef enum {
    GPIO_INTR_DISABLE,
    GPIO_INTR_POSEDGE = CHIPDOUBLE_RISING_,
    GPIO_INTR_NEGEDGE = CHIPDOUBLE_FALLING_,
    GPIO_INTR_ANYEDGE,
    GPIO_INTR_LOW_LEVEL,
    GPIO_INTR_HIGH_LEVEL,
    GPIO_INTR_MAX
} gpio_int_type_t;

typedef enum { GPIO_PORT_0, GPIO_PORT_MAX } gpio_port_t;
typedef enum { GPIO_PULLUP_DISABLE, GPIO_PULLUP_ENABLE } gpio_pullup_t;
typedef enum { GPIO_PULLDOWN_DISABLE, GPIO_PULLDOWN_ENABLE } gpio_pulldown_t;
typedef enum { GPIO_PULLUP_ONLY, GPIO_PULLDOWN_ONLY, GPIO_PULLUP_PULLDOWN, GPIO_FLOATING } gpio_pull_mode_t;
typedef void (*gpio_isr_t)(void *);

typedef struct {
    uint64_t pin_bit_mask;
    gpio_mode_t mode;
    gpio_pullup_t pull_up_en;
    gpio_pulldown_t pull_down_en;
    gpio_int_type_t intr_type;
} gpio_config_t;

#define CHIPDOUBLE_IS_IN_(number, mask) ((unsigned)(number) < SOC_GPIO_PIN_COUNT && ((mask) >> ((number) & 63) & 1))
#define GPIO_IS_VALID_GPIO(number) CHIPDOUBLE_IS_IN_(number, SOC_GPIO_VALID_GPIO_MASK)
#define GPIO_IS_VALID_OUTPUT_GPIO(number) CHIPDOUBLE_IS_IN_(number, SOC_GPIO_VALID_OUTPUT_GPIO_MASK)
#define CHIPDOUBLE_REQUIRE_PIN_(number) \
    CHIPDOUBLE_REQUIRE_(GPIO_IS_VALID_GPIO(number), ESP_ERR_INVALID_ARG, "this chip has no such pin")
#define CHIPDOUBLE_REQUIRE_OUTPUT_(number) \
    CHIPDOUBLE_REQUIRE_(GPIO_IS_VALID_OUTPUT_GPIO(number), ESP_ERR_INVALID_ARG, "that pin is missing or only an input")

struct chipdouble_esp_pin_ {
    struct chipdouble_gpio_ gpio;
    gpio_mode_t mode;
    int latch;
    int pull_up;
    int pull_down;
    int has_pwm;
    gpio_int_type_t trigger;
    int interrupt_enabled;
    int pending;
    gpio_isr_t handler;
    void *argument;
    struct chipdouble_watch_ watch;
};

struct chipdouble_esp_pins_ {
    struct chipdouble_esp_pin_ pins[SOC_GPIO_PIN_COUNT];
    int has_isr_service;
    unsigned handlers_in_a_row;
};
CHIPDOUBLE_SHARED_(struct chipdouble_esp_pins_, chipdouble_esp_gpio_);

/* A pin starts as an input. */
static inline struct chipdouble_esp_pin_ *chipdouble_esp_pin_at_(int number) {
    struct chipdouble_esp_pin_ *pin = &chipdouble_esp_gpio_.pins[number];
    struct chipdouble_gpio_ *gpio = &pin->gpio;
    if (*gpio->name) return pin;
    pin->mode = GPIO_MODE_INPUT;
    snprintf(gpio->name, sizeof gpio->name, "GPIO%u", (unsigned)number % SOC_GPIO_PIN_COUNT);
    if (chipdouble_begins_(chipdouble_pin_(gpio->name, ""), "ok")) __builtin_strcpy(gpio->net, gpio->name);
    chipdouble_gpio_try_(gpio, "IO", number);
    chipdouble_gpio_try_(gpio, "", number);
    return pin;
}

static inline esp_err_t chipdouble_esp_apply_(struct chipdouble_esp_pin_ *pin) {
    const int lets_go = pin->mode & CHIPDOUBLE_OPEN_DRAIN_ && pin->latch;
    if (pin->has_pwm) return ESP_OK;
    if (pin->mode & CHIPDOUBLE_DRIVES_ && !lets_go)
        chipdouble_gpio_drive_(&pin->gpio, pin->latch ? CHIPDOUBLE_HIGH_ : CHIPDOUBLE_LOW_);
    else if (pin->pull_up) chipdouble_gpio_drive_(&pin->gpio, CHIPDOUBLE_PULLS_UP_);
    else chipdouble_gpio_drive_(&pin->gpio, pin->pull_down ? CHIPDOUBLE_PULLS_DOWN_ : CHIPDOUBLE_FLOATS_);
    if (chipdouble_timeline_.watches) chipdouble_schedule_();
    return ESP_OK;
}

/* Levels. */

/* It only sets the latch of a pin that is not an output. */
static inline esp_err_t gpio_set_level(gpio_num_t number, uint32_t level) {
    CHIPDOUBLE_REQUIRE_OUTPUT_(number);
    chipdouble_esp_pin_at_(number)->latch = level != 0;
    return chipdouble_esp_apply_(chipdouble_esp_pin_at_(number));
}

static inline int gpio_get_level(gpio_num_t number) {
    if (!GPIO_IS_VALID_GPIO(number)) return 0;
    struct chipdouble_esp_pin_ *pin = chipdouble_esp_pin_at_(number);
    chipdouble_esp_look_(CHIPDOUBLE_FINE_LOOKS_, CHIPDOUBLE_NEVER_);
    if (!(pin->mode & CHIPDOUBLE_READS_)) {
        chipdouble_misuse_(pin->gpio.name, "its input is off, so it reads 0: use GPIO_MODE_INPUT_OUTPUT or the like");
        return 0;
    }
    if (chipdouble_gpio_wired_(&pin->gpio)) return chipdouble_net_level_(pin->gpio.net);
    return pin->gpio.drive == CHIPDOUBLE_HIGH_ || pin->gpio.drive == CHIPDOUBLE_PULLS_UP_;
}

/* Modes and pulls. */

static inline esp_err_t gpio_set_direction(gpio_num_t number, gpio_mode_t mode) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    if (mode & CHIPDOUBLE_DRIVES_) CHIPDOUBLE_REQUIRE_OUTPUT_(number);
    struct chipdouble_esp_pin_ *pin = chipdouble_esp_pin_at_(number);
#ifdef CONFIG_IDF_TARGET_ESP32
    if (number >= GPIO_NUM_6 && number <= GPIO_NUM_11)
        chipdouble_misuse_(pin->gpio.name, "on most boards it is the flash's");
#endif
    pin->mode = mode;
    pin->has_pwm = 0;
    return chipdouble_esp_apply_(pin);
}

static inline esp_err_t chipdouble_esp_pull_up_(gpio_num_t number, int on) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    CHIPDOUBLE_REQUIRE_(!on || GPIO_IS_VALID_OUTPUT_GPIO(number), ESP_ERR_INVALID_ARG,
                        "an input-only pin has no pull-up");
    chipdouble_esp_pin_at_(number)->pull_up = on;
    return chipdouble_esp_apply_(chipdouble_esp_pin_at_(number));
}

static inline esp_err_t gpio_pullup_en(gpio_num_t number) { return chipdouble_esp_pull_up_(number, 1); }
static inline esp_err_t gpio_pullup_dis(gpio_num_t number) { return chipdouble_esp_pull_up_(number, 0); }

static inline esp_err_t chipdouble_esp_pull_down_(gpio_num_t number, int on) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    CHIPDOUBLE_REQUIRE_(!on || GPIO_IS_VALID_OUTPUT_GPIO(number), ESP_ERR_INVALID_ARG,
                        "an input-only pin has no pull-down");
    chipdouble_esp_pin_at_(number)->pull_down = on;
    return chipdouble_esp_apply_(chipdouble_esp_pin_at_(number));
}

static inline esp_err_t gpio_pulldown_en(gpio_num_t number) { return chipdouble_esp_pull_down_(number, 1); }
static inline esp_err_t gpio_pulldown_dis(gpio_num_t number) { return chipdouble_esp_pull_down_(number, 0); }

static inline esp_err_t gpio_set_pull_mode(gpio_num_t number, gpio_pull_mode_t pull) {
    const esp_err_t up = chipdouble_esp_pull_up_(number, pull == GPIO_PULLUP_ONLY || pull == GPIO_PULLUP_PULLDOWN);
    if (up != ESP_OK) return up;
    return chipdouble_esp_pull_down_(number, pull == GPIO_PULLDOWN_ONLY || pull == GPIO_PULLUP_PULLDOWN);
}

static inline void esp_rom_gpio_pad_select_gpio(uint32_t number) { (void)number; }
#define gpio_pad_select_gpio esp_rom_gpio_pad_select_gpio

/* Interrupts. */

static inline void chipdouble_esp_on_edges_(void *context, int directions) {
    struct chipdouble_esp_pin_ *pin = (struct chipdouble_esp_pin_ *)context;
    if (pin->trigger == GPIO_INTR_LOW_LEVEL) pin->pending |= directions & CHIPDOUBLE_FALLING_;
    else if (pin->trigger == GPIO_INTR_HIGH_LEVEL) pin->pending |= directions & CHIPDOUBLE_RISING_;
    else pin->pending |= directions & pin->trigger;
}

static inline int chipdouble_esp_listens_(const struct chipdouble_esp_pin_ *pin) {
    return pin->handler && pin->interrupt_enabled && pin->trigger && *pin->gpio.net;
}

static inline int chipdouble_esp_serve_pin_(void) {
    enum { STORM = 1000 };
    struct chipdouble_esp_pins_ *gpio = &chipdouble_esp_gpio_;
    for (struct chipdouble_esp_pin_ *pin = gpio->pins; pin < gpio->pins + SOC_GPIO_PIN_COUNT; pin++) {
        const int level_asks = pin->trigger == (pin->watch.level ? GPIO_INTR_HIGH_LEVEL : GPIO_INTR_LOW_LEVEL);
        if (!chipdouble_esp_listens_(pin) || !(pin->mode & CHIPDOUBLE_READS_) || !(pin->pending || level_asks))
            continue;
        if (++gpio->handlers_in_a_row > STORM)
            CHIPDOUBLE_FAIL_("%s interrupts without end, so the interrupt watchdog resets the board", pin->gpio.name);
        pin->pending = 0;
        pin->handler(pin->argument);
        return 1;
    }
    gpio->handlers_in_a_row = 0;
    return 0;
}

static inline esp_err_t chipdouble_esp_rewatch_(struct chipdouble_esp_pin_ *pin) {
    chipdouble_unwatch_(&pin->watch);
    pin->pending = 0;
    if (!chipdouble_esp_listens_(pin)) return ESP_OK;
    chipdouble_this_task_();
    chipdouble_rtos_.serve_interrupt = chipdouble_esp_serve_pin_;
    chipdouble_watch_net_(&pin->watch, pin->gpio.net, chipdouble_esp_on_edges_, pin);
    chipdouble_schedule_();
    return ESP_OK;
}

static inline esp_err_t chipdouble_esp_enable_interrupt_(gpio_num_t number, int on) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    chipdouble_esp_pin_at_(number)->interrupt_enabled = on;
    return chipdouble_esp_rewatch_(chipdouble_esp_pin_at_(number));
}

static inline esp_err_t gpio_intr_enable(gpio_num_t number) { return chipdouble_esp_enable_interrupt_(number, 1); }
static inline esp_err_t gpio_intr_disable(gpio_num_t number) { return chipdouble_esp_enable_interrupt_(number, 0); }

static inline esp_err_t gpio_set_intr_type(gpio_num_t number, gpio_int_type_t trigger) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    CHIPDOUBLE_REQUIRE_(trigger < GPIO_INTR_MAX, ESP_ERR_INVALID_ARG, "there is no such type of interrupt");
    chipdouble_esp_pin_at_(number)->trigger = trigger;
    return chipdouble_esp_rewatch_(chipdouble_esp_pin_at_(number));
}

/* Drivers install it in case nobody has, so a second time is no finding. */
static inline esp_err_t gpio_install_isr_service(int flags) {
    (void)flags;
    if (chipdouble_esp_gpio_.has_isr_service) return ESP_ERR_INVALID_STATE;
    chipdouble_esp_gpio_.has_isr_service = 1;
    return ESP_OK;
}

static inline esp_err_t gpio_isr_handler_add(gpio_num_t number, gpio_isr_t handler, void *argument) {
    CHIPDOUBLE_REQUIRE_(chipdouble_esp_gpio_.has_isr_service, ESP_ERR_INVALID_STATE,
                        "gpio_install_isr_service comes first");
    CHIPDOUBLE_REQUIRE_PIN_(number);
    chipdouble_esp_pin_at_(number)->handler = handler;
    chipdouble_esp_pin_at_(number)->argument = argument;
    return chipdouble_esp_enable_interrupt_(number, handler != NULL);
}

static inline esp_err_t gpio_isr_handler_remove(gpio_num_t number) { return gpio_isr_handler_add(number, NULL, NULL); }

static inline void gpio_uninstall_isr_service(void) {
    for (int number = 0; number < SOC_GPIO_PIN_COUNT; number++)
        if (chipdouble_esp_gpio_.pins[number].handler) gpio_isr_handler_remove((gpio_num_t)number);
    chipdouble_esp_gpio_.has_isr_service = 0;
}

/* All at once. */

static inline esp_err_t gpio_config(const gpio_config_t *config) {
    const uint64_t mask = config->pin_bit_mask;
    CHIPDOUBLE_REQUIRE_(mask && !(mask & ~SOC_GPIO_VALID_GPIO_MASK), ESP_ERR_INVALID_ARG,
                        "the mask is empty or has a pin that this chip lacks");
    CHIPDOUBLE_REQUIRE_(!(config->mode & CHIPDOUBLE_DRIVES_ && mask & ~SOC_GPIO_VALID_OUTPUT_GPIO_MASK),
                        ESP_ERR_INVALID_ARG, "a pin is only an input");
    for (int index = 0; index < SOC_GPIO_PIN_COUNT; index++) {
        const gpio_num_t number = (gpio_num_t)index;
        if (!(mask >> index & 1)) continue;
        gpio_set_direction(number, config->mode);
        chipdouble_esp_pull_up_(number, config->pull_up_en);
        chipdouble_esp_pull_down_(number, config->pull_down_en);
        gpio_set_intr_type(number, config->intr_type);
        chipdouble_esp_enable_interrupt_(number, config->intr_type != GPIO_INTR_DISABLE);
    }
    return ESP_OK;
}

/* It turns the pull-up on, so a chip's enable pin goes high until it is made an output. */
static inline esp_err_t gpio_reset_pin(gpio_num_t number) {
    CHIPDOUBLE_REQUIRE_PIN_(number);
    gpio_intr_disable(number);
    chipdouble_esp_pull_up_(number, GPIO_IS_VALID_OUTPUT_GPIO(number));
    gpio_pulldown_dis(number);
    return gpio_set_direction(number, GPIO_MODE_DISABLE);
}

#ifdef __cplusplus
}
#endif

#endif
