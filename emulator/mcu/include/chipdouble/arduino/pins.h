/* The state of each pin, as the port's registers hold it, and what that puts on its net. */
#ifndef CHIPDOUBLE_ARDUINO_PINS_H
#define CHIPDOUBLE_ARDUINO_PINS_H

#include "findings.h"
#include "timer0.h"

#define LOW 0x0
#define HIGH 0x1

#ifdef __cplusplus
extern "C" {
#endif

enum { CHIPDOUBLE_PIN_NUMBERS_ = 256 };

struct chipdouble_arduino_pin_ {
    struct chipdouble_gpio_ gpio;
    uint8_t number;
    int output;           /* DDRx */
    int latch;            /* PORTx: the level of an output, or the pull-up of an input */
    int pwm;              /* its timer is connected */
    uint8_t compare;      /* OCRnx */
    const char *taken_by; /* a peripheral that overrides the port, or NULL */
};
extern struct chipdouble_arduino_pin_ chipdouble_arduino_pins_[CHIPDOUBLE_PIN_NUMBERS_];
__attribute__((weak)) struct chipdouble_arduino_pin_ chipdouble_arduino_pins_[CHIPDOUBLE_PIN_NUMBERS_];

/* The pin's net is looked for on first use. */
static inline struct chipdouble_arduino_pin_ *chipdouble_arduino_pin_of_(uint8_t number) {
    struct chipdouble_arduino_pin_ *pin = &chipdouble_arduino_pins_[number];
    if (*pin->gpio.name) return pin;
    pin->number = number;
    chipdouble_find_net_(&pin->gpio, number);
    if (number >= NUM_DIGITAL_PINS)
        CHIPDOUBLE_ARDUINO_MISUSE_("pins", CHIPDOUBLE_BOARD_NAME_ " has no digital pin %u", (unsigned)number);
    return pin;
}

/* A look that takes no time. */
static inline int chipdouble_level_of_(const struct chipdouble_arduino_pin_ *pin) {
    if (!*pin->gpio.net) return pin->latch;
    return chipdouble_net_level_(pin->gpio.net);
}

static inline void chipdouble_drive_pwm_(struct chipdouble_arduino_pin_ *pin) {
    const double tick_hz = (double)(F_CPU) / CHIPDOUBLE_TIMER_PRESCALER_;
    const double top = UINT8_MAX;
    pin->gpio.drive = CHIPDOUBLE_PWM_;
    if (!chipdouble_gpio_wired_(&pin->gpio)) return;
    pin->gpio.holds_net = 1;
    if (chipdouble_pwm_mode_of_(pin->number) == CHIPDOUBLE_FAST_PWM_)
        chipdouble_pin_pwm(pin->gpio.net, tick_hz / (top + 1), (pin->compare + 1) / (top + 1));
    else /* the timer counts up and then down */
        chipdouble_pin_pwm(pin->gpio.net, tick_hz / (2 * top), pin->compare / top);
}

/* Puts on the net what the pin's registers say. */
static inline void chipdouble_drive_pin_(struct chipdouble_arduino_pin_ *pin) {
    if (pin->taken_by) {
        if (pin->output && *pin->gpio.net)
            CHIPDOUBLE_ARDUINO_MISUSE_(pin->taken_by, "pin %u ignores pinMode and digitalWrite until %s.end()",
                                       (unsigned)pin->number, pin->taken_by);
    } else if (!pin->output) {
        chipdouble_gpio_drive_(&pin->gpio, pin->latch ? CHIPDOUBLE_PULLS_UP_ : CHIPDOUBLE_FLOATS_);
    } else if (pin->pwm) {
        chipdouble_drive_pwm_(pin);
    } else {
        chipdouble_gpio_drive_(&pin->gpio, pin->latch ? CHIPDOUBLE_HIGH_ : CHIPDOUBLE_LOW_);
    }
}

/* A peripheral overrides the pin's port until it gives the pin back. */
static inline void chipdouble_take_pin_(uint8_t number, const char *peripheral) {
    struct chipdouble_arduino_pin_ *pin = &chipdouble_arduino_pins_[number];
    if (pin->gpio.holds_net) chipdouble_gpio_drive_(&pin->gpio, CHIPDOUBLE_FLOATS_);
    pin->taken_by = peripheral;
}

static inline void chipdouble_give_back_pin_(uint8_t number) {
    struct chipdouble_arduino_pin_ *pin = &chipdouble_arduino_pins_[number];
    pin->taken_by = NULL;
    if (pin->output) chipdouble_drive_pin_(pin);
}

#ifdef __cplusplus
}
#endif

#endif
