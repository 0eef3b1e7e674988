/* Whether I²C has its pins. A family lists, from ST's pin data, each line's pins on any of its members. */
#ifndef CHIPDOUBLE_STM32_I2C_PINS_H
#define CHIPDOUBLE_STM32_I2C_PINS_H

#include "gpio.h"

#ifdef CHIPDOUBLE_HAL_I2C_PINS_

/* On the F1 a line's second pin needs the remap. Elsewhere I²C is never alternate function 0. */
static inline int chipdouble_hal_has_line_(const char *names) {
    for (int is_second = 0; *names; is_second = 1) {
        const struct chipdouble_hal_pin_ *pin = chipdouble_hal_take_named_pin_(&names);
        const int only_choice = !is_second && !*names;
        const int is_routed = CHIPDOUBLE_HAL_REMAPS_PINS_ ? only_choice || is_second == chipdouble_hal_.i2c1_remapped
                                                          : pin->alternate != 0;
        if (pin->mode == GPIO_MODE_AF_OD && is_routed) return 1;
        if (*names) names++;
    }
    return 0;
}

static inline int chipdouble_hal_i2c_has_pins_(unsigned bus) {
    static const struct {
        const char *scl;
        const char *sda;
    } buses[] = {CHIPDOUBLE_HAL_I2C_PINS_};
    if (bus > sizeof buses / sizeof *buses) CHIPDOUBLE_FAIL_("this family has no I2C%u", bus);
    if (chipdouble_hal_has_line_(buses[bus - 1].scl) && chipdouble_hal_has_line_(buses[bus - 1].sda)) return 1;
    CHIPDOUBLE_MISUSE_("I2C", "I2C%u needs SCL on one of %s and SDA on one of %s, as GPIO_MODE_AF_OD with %s", bus,
                       buses[bus - 1].scl, buses[bus - 1].sda,
                       CHIPDOUBLE_HAL_REMAPS_PINS_ ? "the remap for the second pair" : "their Alternate");
    return 0;
}

#else

static inline int chipdouble_hal_i2c_has_pins_(unsigned bus) {
    int count = 0;
    for (int bank = 0; bank < CHIPDOUBLE_HAL_PORTS_; bank++)
        for (int number = 0; number < CHIPDOUBLE_HAL_PINS_; number++)
            count += chipdouble_ports_[bank].chipdouble_pins_[number].mode == GPIO_MODE_AF_OD;
    if (count < 2) CHIPDOUBLE_MISUSE_("I2C", "I2C%u's SCL and SDA are not set up as GPIO_MODE_AF_OD", bus);
    return count >= 2;
}

#endif

#endif
