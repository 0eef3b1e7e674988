/* The HAL's GPIO. Pin 5 of GPIOA is on the net PA5, or on line "0:5" of the bench file's [gpio] table. */
#ifndef CHIPDOUBLE_STM32_GPIO_H
#define CHIPDOUBLE_STM32_GPIO_H

#include "alternates.h"
#include "gates.h"
#include "running.h"
#include "tim_pins.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { GPIO_PIN_RESET, GPIO_PIN_SET } GPIO_PinState;

typedef struct {
    uint32_t Pin, Mode, Pull, Speed, Alternate;
} GPIO_InitTypeDef;

enum { CHIPDOUBLE_HAL_PINS_ = 16 };

struct chipdouble_hal_pin_ {
    struct chipdouble_gpio_ gpio;
    int configured;
    int locked;
    int latch;
    uint32_t mode;
    uint32_t pull;
    uint32_t alternate;
};

/* It has no registers, so that code which writes BSRR or ODR fails to build rather than does nothing. */
typedef struct {
    struct chipdouble_hal_pin_ chipdouble_pins_[CHIPDOUBLE_HAL_PINS_];
    CHIPDOUBLE_HAL_RAW_(MODER, OTYPER, OSPEEDR, PUPDR, CRL, CRH, IDR, ODR, BSRR, BRR, AFR[2])
} GPIO_TypeDef;
CHIPDOUBLE_SHARED_(GPIO_TypeDef, chipdouble_ports_[CHIPDOUBLE_HAL_PORTS_]);

#define GPIOA (&chipdouble_ports_[0])
#define GPIOB (&chipdouble_ports_[1])
#define GPIOC (&chipdouble_ports_[2])
#define GPIOD (&chipdouble_ports_[3])
#define GPIOE (&chipdouble_ports_[4])
#define GPIOF (&chipdouble_ports_[5])
#define GPIOG (&chipdouble_ports_[6])
#define GPIOH (&chipdouble_ports_[7])
#define GPIOI (&chipdouble_ports_[8])
#define GPIOJ (&chipdouble_ports_[9])
#define GPIOK (&chipdouble_ports_[10])

#define GPIO_PIN_0 ((uint16_t)0x0001)
#define GPIO_PIN_1 ((uint16_t)0x0002)
#define GPIO_PIN_2 ((uint16_t)0x0004)
#define GPIO_PIN_3 ((uint16_t)0x0008)
#define GPIO_PIN_4 ((uint16_t)0x0010)
#define GPIO_PIN_5 ((uint16_t)0x0020)
#define GPIO_PIN_6 ((uint16_t)0x0040)
#define GPIO_PIN_7 ((uint16_t)0x0080)
#define GPIO_PIN_8 ((uint16_t)0x0100)
#define GPIO_PIN_9 ((uint16_t)0x0200)
#define GPIO_PIN_10 ((uint16_t)0x0400)
#define GPIO_PIN_11 ((uint16_t)0x0800)
#define GPIO_PIN_12 ((uint16_t)0x1000)
#define GPIO_PIN_13 ((uint16_t)0x2000)
#define GPIO_PIN_14 ((uint16_t)0x4000)
#define GPIO_PIN_15 ((uint16_t)0x8000)
#define GPIO_PIN_All ((uint16_t)0xFFFF)
#define GPIO_PIN_ALL GPIO_PIN_All

enum {
    CHIPDOUBLE_MODE_KIND_ = 0x03,
    CHIPDOUBLE_MODE_OPEN_DRAIN_ = 0x10,
    CHIPDOUBLE_MODE_INTERRUPT_ = 0x10000,
    CHIPDOUBLE_MODE_EDGES_SHIFT_ = 20
};
#define GPIO_MODE_INPUT 0x00U
#define GPIO_MODE_OUTPUT_PP 0x01U
#define GPIO_MODE_OUTPUT_OD 0x11U
#define GPIO_MODE_AF_PP 0x02U
#define GPIO_MODE_AF_OD 0x12U
#define GPIO_MODE_AF_INPUT GPIO_MODE_INPUT
#define GPIO_MODE_ANALOG 0x03U
#define GPIO_MODE_ANALOG_ADC_CONTROL 0x0BU
#define GPIO_MODE_IT_RISING 0x110000U
#define GPIO_MODE_IT_FALLING 0x210000U
#define GPIO_MODE_IT_RISING_FALLING 0x310000U
#define GPIO_MODE_EVT_RISING 0x120000U
#define GPIO_MODE_EVT_FALLING 0x220000U
#define GPIO_MODE_EVT_RISING_FALLING 0x320000U
#define GPIO_NOPULL 0U
#define GPIO_PULLUP 1U
#define GPIO_PULLDOWN 2U
#define GPIO_SPEED_FREQ_LOW 0U
#define GPIO_SPEED_FREQ_MEDIUM 1U
#define GPIO_SPEED_FREQ_HIGH 2U
#define GPIO_SPEED_FREQ_VERY_HIGH 3U
#define GPIO_SPEED_LOW GPIO_SPEED_FREQ_LOW
#define GPIO_SPEED_MEDIUM GPIO_SPEED_FREQ_MEDIUM
#define GPIO_SPEED_FAST GPIO_SPEED_FREQ_HIGH
#define GPIO_SPEED_HIGH GPIO_SPEED_FREQ_VERY_HIGH

/* The F1's. Which pins SPI and the UARTs have is not followed; the timers' remaps are in tim.h. */
#define __HAL_AFIO_REMAP_SWJ_NOJTAG() ((void)0)
#define __HAL_AFIO_REMAP_SWJ_NONJTRST() ((void)0)
#define __HAL_AFIO_REMAP_SWJ_ENABLE() ((void)0)
#define __HAL_AFIO_REMAP_SWJ_DISABLE() ((void)0)
#define __HAL_AFIO_REMAP_PD01_ENABLE() ((void)0)
#define __HAL_AFIO_REMAP_I2C1_ENABLE() ((void)(chipdouble_hal_.i2c1_remapped = 1))
#define __HAL_AFIO_REMAP_SPI1_ENABLE() ((void)0)
#define __HAL_AFIO_REMAP_USART1_ENABLE() ((void)0)
#define __HAL_AFIO_REMAP_USART2_ENABLE() ((void)0)

static inline int chipdouble_hal_bank_(const GPIO_TypeDef *port) {
    for (int bank = 0; bank < CHIPDOUBLE_HAL_PORTS_; bank++)
        if (port == &chipdouble_ports_[bank]) return bank;
    chipdouble_fail_("that is not a GPIO port");
}

static inline struct chipdouble_hal_pin_ *chipdouble_hal_pin_at_(int bank, int number) {
    struct chipdouble_hal_pin_ *pin = &chipdouble_ports_[bank].chipdouble_pins_[number];
    if (!*pin->gpio.name) {
        const char name[] = {'P', (char)('A' + bank), '\0'};
        const char line[] = {(char)('0' + bank / 10), (char)('0' + bank % 10), ':', '\0'};
        chipdouble_gpio_try_(&pin->gpio, name, number);
        chipdouble_gpio_try_(&pin->gpio, line + (bank < 10), number);
    }
    return pin;
}

/* Takes the lowest pin out of the mask, or gives NULL when none is left. */
static inline struct chipdouble_hal_pin_ *chipdouble_next_pin_(GPIO_TypeDef *port, uint32_t *mask) {
    if (!(*mask &= GPIO_PIN_All)) return NULL;
    const int number = __builtin_ctz(*mask);
    *mask &= *mask - 1;
    return chipdouble_hal_pin_at_(chipdouble_hal_bank_(port), number);
}

/* Takes a name such as PB10 off the front of a list. Unlike chipdouble_hal_pin_at_, it does not look for the net. */
static inline struct chipdouble_hal_pin_ *chipdouble_hal_take_named_pin_(const char **names) {
    const int bank = (*names)[1] - 'A';
    *names += 2;
    return &chipdouble_ports_[bank].chipdouble_pins_[chipdouble_parse_(names, CHIPDOUBLE_DECIMAL_BASE_)];
}

/* In a driver's test, which seldom holds the board's set-up, a pin is an output until HAL_GPIO_Init says otherwise. */
static inline uint32_t chipdouble_hal_mode_(const struct chipdouble_hal_pin_ *pin) {
    return pin->configured || chipdouble_hal_.whole_firmware ? pin->mode : GPIO_MODE_OUTPUT_PP;
}

static inline int chipdouble_hal_is_(const struct chipdouble_hal_pin_ *pin, uint32_t kind) {
    return (chipdouble_hal_mode_(pin) & CHIPDOUBLE_MODE_KIND_) == kind;
}

static inline void chipdouble_hal_apply_(struct chipdouble_hal_pin_ *pin) {
    const int lets_go = chipdouble_hal_mode_(pin) & CHIPDOUBLE_MODE_OPEN_DRAIN_ && pin->latch;
    const uint32_t pull = chipdouble_hal_is_(pin, GPIO_MODE_ANALOG) ? GPIO_NOPULL : pin->pull;
    if (chipdouble_hal_is_(pin, GPIO_MODE_OUTPUT_PP) && !lets_go)
        chipdouble_gpio_drive_(&pin->gpio, pin->latch ? CHIPDOUBLE_HIGH_ : CHIPDOUBLE_LOW_);
    else if (pull == GPIO_PULLUP) chipdouble_gpio_drive_(&pin->gpio, CHIPDOUBLE_PULLS_UP_);
    else chipdouble_gpio_drive_(&pin->gpio, pull == GPIO_PULLDOWN ? CHIPDOUBLE_PULLS_DOWN_ : CHIPDOUBLE_FLOATS_);
}

/* Pin interrupts. Pins with one number share a line, which the last to be set up has. */

struct chipdouble_exti_ {
    struct chipdouble_hal_pin_ *pin;
    struct chipdouble_watch_ watch;
    struct chipdouble_line_ line;
    int directions; /* of the edges that are pending */
};
CHIPDOUBLE_SHARED_(struct chipdouble_exti_, chipdouble_hal_extis_[CHIPDOUBLE_HAL_PINS_]);

CHIPDOUBLE_HAL_HOOK_(HAL_GPIO_EXTI_Callback, (uint16_t pin));
CHIPDOUBLE_HAL_HOOK_(HAL_GPIO_EXTI_Rising_Callback, (uint16_t pin));
CHIPDOUBLE_HAL_HOOK_(HAL_GPIO_EXTI_Falling_Callback, (uint16_t pin));

static inline uint32_t __HAL_GPIO_EXTI_GET_IT(uint32_t pins) {
    uint32_t pending = 0;
    for (int number = 0; number < CHIPDOUBLE_HAL_PINS_; number++)
        if (chipdouble_hal_extis_[number].line.raised) pending |= 1U << number;
    return pending & pins;
}

/* Gives the directions of the edges that were pending. */
static inline int __HAL_GPIO_EXTI_CLEAR_IT(uint32_t pins) {
    int directions = 0;
    for (int number = 0; number < CHIPDOUBLE_HAL_PINS_; number++) {
        struct chipdouble_exti_ *exti = &chipdouble_hal_extis_[number];
        if (!(pins >> number & 1) || !chipdouble_hal_clear_(&exti->line)) continue;
        directions |= exti->directions;
        exti->directions = 0;
    }
    return directions;
}

static inline void HAL_GPIO_EXTI_IRQHandler(uint16_t pins) {
    const int directions = __HAL_GPIO_EXTI_CLEAR_IT(pins);
    if (directions && CHIPDOUBLE_HAL_EXTI_CALLBACKS_ & CHIPDOUBLE_FOR_ANY_EDGE_)
        CHIPDOUBLE_HAL_CALL_(HAL_GPIO_EXTI_Callback, (pins));
    if (!(CHIPDOUBLE_HAL_EXTI_CALLBACKS_ & CHIPDOUBLE_FOR_EACH_EDGE_)) return;
    if (directions & CHIPDOUBLE_RISING_) CHIPDOUBLE_HAL_CALL_(HAL_GPIO_EXTI_Rising_Callback, (pins));
    if (directions & CHIPDOUBLE_FALLING_) CHIPDOUBLE_HAL_CALL_(HAL_GPIO_EXTI_Falling_Callback, (pins));
}

static inline void chipdouble_hal_exti_handler_(void *exti) {
    HAL_GPIO_EXTI_IRQHandler((uint16_t)(1U << ((struct chipdouble_exti_ *)exti - chipdouble_hal_extis_)));
}

static inline void chipdouble_hal_on_edges_(void *context, int directions) {
    struct chipdouble_exti_ *exti = (struct chipdouble_exti_ *)context;
    const unsigned number = (unsigned)(exti - chipdouble_hal_extis_);
    exti->directions |= directions & (int)(exti->pin->mode >> CHIPDOUBLE_MODE_EDGES_SHIFT_);
    if (exti->directions)
        chipdouble_hal_raise_(&exti->line, CHIPDOUBLE_FROM_PIN_, number, chipdouble_hal_exti_handler_, exti);
}

static inline void chipdouble_hal_set_up_exti_(struct chipdouble_hal_pin_ *pin, int number) {
    struct chipdouble_exti_ *exti = &chipdouble_hal_extis_[number];
    const int wanted = (pin->mode & CHIPDOUBLE_MODE_INTERRUPT_) != 0;
    if (!wanted && exti->pin != pin) return;
    if (wanted && exti->pin && exti->pin != pin)
        CHIPDOUBLE_MISUSE_(exti->pin->gpio.name, "it loses its interrupt to %s, which has the same line",
                           pin->gpio.name);
    chipdouble_unwatch_(&exti->watch);
    exti->pin = wanted ? pin : NULL;
    if (!wanted || !*pin->gpio.net) return;
    chipdouble_hal_expect_interrupts_();
    chipdouble_watch_net_(&exti->watch, pin->gpio.net, chipdouble_hal_on_edges_, exti);
}

/* The calls. */

/* Open drain is taken for I²C. */
static inline void chipdouble_hal_check_alternate_(const struct chipdouble_hal_pin_ *pin) {
    const unsigned timer = pin->alternate / CHIPDOUBLE_HAL_ALTERNATES_;
    if (!*pin->gpio.net || !chipdouble_hal_is_(pin, GPIO_MODE_AF_PP)) return;
    if (pin->mode == GPIO_MODE_AF_OD && !timer) return;
    if (pin->mode == GPIO_MODE_AF_PP && chipdouble_hal_is_timer_pin_(timer, pin->gpio.name)) return;
    chipdouble_not_modelled_(pin->gpio.name, "it is on a net, but the bench does not drive its alternate function");
}

static inline int chipdouble_hal_port_works_(const GPIO_TypeDef *port) {
    return !chipdouble_hal_.whole_firmware || chipdouble_hal_.port_clocked[chipdouble_hal_bank_(port)];
}

static inline void chipdouble_hal_configure_(GPIO_TypeDef *port, const GPIO_InitTypeDef *init) {
    uint32_t mask = init->Pin;
    for (struct chipdouble_hal_pin_ *pin; (pin = chipdouble_next_pin_(port, &mask));) {
        if (pin->locked) continue;
        pin->configured = 1;
        pin->mode = init->Mode;
        pin->pull = init->Pull;
        pin->alternate = CHIPDOUBLE_HAL_REMAPS_PINS_ ? 0 : init->Alternate;
        chipdouble_hal_apply_(pin);
        chipdouble_hal_check_alternate_(pin);
        chipdouble_hal_set_up_exti_(pin, (int)(pin - port->chipdouble_pins_));
    }
    chipdouble_hal_.pins_changed = 1;
    chipdouble_hal_follow_timers_();
}

static inline void HAL_GPIO_Init(GPIO_TypeDef *port, const GPIO_InitTypeDef *init) {
    const int bank = chipdouble_hal_bank_(port);
    const char name[] = {'G', 'P', 'I', 'O', (char)('A' + bank), '\0'};
    if (!init->Pin || init->Pin > GPIO_PIN_All)
        CHIPDOUBLE_MISUSE_("HAL_GPIO_Init", "Pin is 0x%x, but should be a mask such as GPIO_PIN_0",
                           (unsigned)init->Pin);
    if (chipdouble_hal_check_clock_(chipdouble_hal_.port_clocked[bank], 1, name)) chipdouble_hal_configure_(port, init);
}

static inline void HAL_GPIO_DeInit(GPIO_TypeDef *port, uint32_t mask) {
    const GPIO_InitTypeDef input = {mask, GPIO_MODE_INPUT, GPIO_NOPULL, 0, 0};
    if (chipdouble_hal_port_works_(port)) chipdouble_hal_configure_(port, &input);
}

/* On the F1 an input's latch chooses between its pulls. */
static inline void chipdouble_hal_latch_(struct chipdouble_hal_pin_ *pin, int level) {
    pin->latch = level;
    if (CHIPDOUBLE_HAL_REMAPS_PINS_ && chipdouble_hal_is_(pin, GPIO_MODE_INPUT) && pin->pull != GPIO_NOPULL)
        pin->pull = level ? GPIO_PULLUP : GPIO_PULLDOWN;
    if (!chipdouble_hal_is_(pin, GPIO_MODE_AF_PP)) chipdouble_hal_apply_(pin);
}

static inline void HAL_GPIO_WritePin(GPIO_TypeDef *port, uint16_t pins, GPIO_PinState state) {
    uint32_t mask = chipdouble_hal_port_works_(port) ? pins : 0;
    if (!pins) chipdouble_misuse_("HAL_GPIO_WritePin", "the pin is 0, but should be a mask such as GPIO_PIN_0");
    for (struct chipdouble_hal_pin_ *pin; (pin = chipdouble_next_pin_(port, &mask));)
        chipdouble_hal_latch_(pin, state != GPIO_PIN_RESET);
    if (chipdouble_timeline_.watches) chipdouble_hal_catch_up_();
}

static inline void HAL_GPIO_TogglePin(GPIO_TypeDef *port, uint16_t pins) {
    uint32_t mask = chipdouble_hal_port_works_(port) ? pins : 0;
    for (struct chipdouble_hal_pin_ *pin; (pin = chipdouble_next_pin_(port, &mask));)
        chipdouble_hal_latch_(pin, !pin->latch);
    if (chipdouble_timeline_.watches) chipdouble_hal_catch_up_();
}

/* An analog pin, and any pin of a port without its clock, reads 0. */
static inline GPIO_PinState HAL_GPIO_ReadPin(GPIO_TypeDef *port, uint16_t pins) {
    uint32_t mask = pins;
    int high = 0;
    chipdouble_hal_follow_timers_();
    for (struct chipdouble_hal_pin_ *pin; !high && (pin = chipdouble_next_pin_(port, &mask));) {
        const int is_analog = pin->configured ? chipdouble_hal_is_(pin, GPIO_MODE_ANALOG)
                                              : chipdouble_hal_.whole_firmware && CHIPDOUBLE_HAL_RESETS_TO_ANALOG_;
        high = chipdouble_gpio_read_(&pin->gpio) && !is_analog && chipdouble_hal_port_works_(port);
    }
    if (chipdouble_hal_is_eventful_()) chipdouble_hal_catch_up_();
    return high ? GPIO_PIN_SET : GPIO_PIN_RESET;
}

static inline HAL_StatusTypeDef HAL_GPIO_LockPin(GPIO_TypeDef *port, uint16_t pins) {
    uint32_t mask = pins;
    for (struct chipdouble_hal_pin_ *pin; (pin = chipdouble_next_pin_(port, &mask));) pin->locked = 1;
    return HAL_OK;
}

#ifdef __cplusplus
}
#endif

#endif
