/* The interrupt mask, and the external interrupts. The bench counts their pins' edges, so that no pulse is too short. */
#ifndef CHIPDOUBLE_ARDUINO_INTERRUPTS_H
#define CHIPDOUBLE_ARDUINO_INTERRUPTS_H

#include "conversions.h"
#include "pins.h"

#define CHANGE 1
#define FALLING 2
#define RISING 3
#define NOT_AN_INTERRUPT (-1)

#define CHIPDOUBLE_SAMPLE_NS_ (100 * CHIPDOUBLE_US_) /* between looks at a line that stays low */

#ifdef __cplusplus
extern "C" {
#endif

/* Any pin of another board, with its higher number, may interrupt. Its interrupt's number is this much higher again. */
enum { CHIPDOUBLE_FIRST_PIN_INTERRUPT_ = CHIPDOUBLE_PIN_NUMBERS_ };

static const uint8_t chipdouble_interrupt_pins_[] = {CHIPDOUBLE_INTERRUPT_PINS_};
#define EXTERNAL_NUM_INTERRUPTS ((int)sizeof chipdouble_interrupt_pins_)

struct chipdouble_pin_interrupt_ {
    void (*handler)(void);
    int trigger;
    int level;        /* at the last sample */
    uint64_t edges;   /* of its net, up to then */
    uint64_t pending; /* calls of the handler; while interrupts are off, only one can wait */
};

struct chipdouble_interrupts_ {
    int attached;
    unsigned long served;
    struct chipdouble_pin_interrupt_ of_pin[CHIPDOUBLE_PIN_NUMBERS_];
};
extern struct chipdouble_interrupts_ chipdouble_interrupt_state_;
__attribute__((weak)) struct chipdouble_interrupts_ chipdouble_interrupt_state_;

static inline uint64_t chipdouble_shorter_(uint64_t a_ns, uint64_t b_ns) { return a_ns < b_ns ? a_ns : b_ns; }

static inline void noInterrupts(void) {
    if (chipdouble_board_state_.masked) return;
    chipdouble_update_timer0_();
    chipdouble_set_masked_(1);
}

static inline void chipdouble_unmask_(void) {
    if (!chipdouble_board_state_.masked) return;
    chipdouble_resume_timer0_();
    chipdouble_set_masked_(0);
}

/* How much of `ns` can pass before an interrupt may be due. A low level interrupts again and again. */
static inline uint64_t chipdouble_until_interrupt_ns_(uint64_t ns) {
    const struct chipdouble_interrupts_ *state = &chipdouble_interrupt_state_;
    for (int number = 0; state->attached && number < CHIPDOUBLE_PIN_NUMBERS_; number++) {
        const struct chipdouble_pin_interrupt_ *interrupt = &state->of_pin[number];
        if (!interrupt->handler) continue;
        ns = chipdouble_shorter_(ns, chipdouble_edges_of_(chipdouble_arduino_pins_[number].gpio.net).calm_ns);
        if (interrupt->trigger == LOW && !interrupt->level) ns = chipdouble_shorter_(ns, CHIPDOUBLE_SAMPLE_NS_);
    }
    return ns;
}

static inline void chipdouble_sample_(int number) {
    const struct chipdouble_arduino_pin_ *pin = &chipdouble_arduino_pins_[number];
    struct chipdouble_pin_interrupt_ *interrupt = &chipdouble_interrupt_state_.of_pin[number];
    const int is_wired = *pin->gpio.net;
    const uint64_t fresh = is_wired ? chipdouble_edges_of_(pin->gpio.net).count - interrupt->edges
                                    : (uint64_t)(pin->latch != interrupt->level);
    const uint64_t falls = (fresh + (uint64_t)interrupt->level) / 2;
    const int masked = chipdouble_board_state_.masked;
    interrupt->edges += fresh;
    interrupt->level ^= (int)(fresh % 2);
    switch (interrupt->trigger) {
    case CHANGE: interrupt->pending += fresh; break;
    case FALLING: interrupt->pending += falls; break;
    case RISING: interrupt->pending += fresh - falls; break;
    default: interrupt->pending = !interrupt->level || (falls && !masked);
    }
    if (masked) interrupt->pending = chipdouble_shorter_(interrupt->pending, 1);
}

/* Edges that came during a transfer are served after it, each with a call of its own. */
static inline void chipdouble_serve_interrupts_(void) {
    struct chipdouble_interrupts_ *state = &chipdouble_interrupt_state_;
    for (int number = 0; state->attached && number < CHIPDOUBLE_PIN_NUMBERS_; number++) {
        struct chipdouble_pin_interrupt_ *interrupt = &state->of_pin[number];
        if (!interrupt->handler) continue;
        chipdouble_sample_(number);
        if (chipdouble_board_state_.masked) continue;
        uint64_t calls = interrupt->pending;
        interrupt->pending = 0;
        for (; calls && interrupt->handler; calls--) {
            state->served++;
            noInterrupts();
            interrupt->handler();
            chipdouble_unmask_();
        }
    }
}

static inline void interrupts(void) {
    chipdouble_unmask_();
    chipdouble_serve_interrupts_();
}

static inline int digitalPinToInterrupt(uint8_t number) {
    for (int interrupt = 0; interrupt < EXTERNAL_NUM_INTERRUPTS; interrupt++)
        if (chipdouble_interrupt_pins_[interrupt] == number) return interrupt;
    return number < NUM_DIGITAL_PINS ? NOT_AN_INTERRUPT : CHIPDOUBLE_FIRST_PIN_INTERRUPT_ + number;
}

static inline int chipdouble_is_interrupt_(int interrupt) {
    return interrupt >= CHIPDOUBLE_FIRST_PIN_INTERRUPT_ || (interrupt >= 0 && interrupt < EXTERNAL_NUM_INTERRUPTS);
}

static inline uint8_t chipdouble_pin_of_interrupt_(int interrupt) {
    if (interrupt < CHIPDOUBLE_FIRST_PIN_INTERRUPT_) return chipdouble_interrupt_pins_[interrupt];
    return (uint8_t)(interrupt - CHIPDOUBLE_FIRST_PIN_INTERRUPT_);
}

static inline void detachInterrupt(int number) {
    if (!chipdouble_is_interrupt_(number)) return;
    struct chipdouble_interrupts_ *state = &chipdouble_interrupt_state_;
    struct chipdouble_pin_interrupt_ *interrupt = &state->of_pin[chipdouble_pin_of_interrupt_(number)];
    if (interrupt->handler) state->attached--;
    interrupt->handler = NULL;
}

static inline void attachInterrupt(int number, void (*handler)(void), int trigger) {
    if (!chipdouble_is_interrupt_(number))
        chipdouble_fail_("attachInterrupt: this board has no such interrupt, and would never call the handler");
    struct chipdouble_arduino_pin_ *pin = chipdouble_arduino_pin_of_(chipdouble_pin_of_interrupt_(number));
    struct chipdouble_pin_interrupt_ *interrupt = &chipdouble_interrupt_state_.of_pin[pin->number];
    chipdouble_gpio_wired_(&pin->gpio);
    detachInterrupt(number);
    if (handler) chipdouble_interrupt_state_.attached++;
    interrupt->handler = handler;
    interrupt->trigger = trigger;
    interrupt->edges = chipdouble_edges_of_(pin->gpio.net).count;
    interrupt->level = chipdouble_level_of_(pin);
}

#ifdef __cplusplus
}
#endif

#endif
