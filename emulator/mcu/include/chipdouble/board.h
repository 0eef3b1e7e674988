/* What the stand-ins for SDKs share: pins that may be on no net, and one flag that masks interrupts. */
#ifndef CHIPDOUBLE_BOARD_H
#define CHIPDOUBLE_BOARD_H

#include "../chipdouble.h"

#ifndef CHIPDOUBLE_ON_LINUX_
#error "chipdouble's Arduino and STM32 headers are for host builds. For the target, put its own headers first."
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum { CHIPDOUBLE_DECIMAL_BASE_ = 10 };

enum chipdouble_drive_ {
    CHIPDOUBLE_FLOATS_,
    CHIPDOUBLE_PULLS_UP_,
    CHIPDOUBLE_PULLS_DOWN_,
    CHIPDOUBLE_LOW_,
    CHIPDOUBLE_HIGH_,
    CHIPDOUBLE_PWM_
};

struct chipdouble_gpio_ {
    char name[8], net[8]; /* both empty until it is first used; the net stays so if the bench has none */
    enum chipdouble_drive_ drive;
    int holds_net, mentioned;
};

struct chipdouble_board_ {
    int masked;
    unsigned bus; /* 0 until one is chosen: the bench's only bus, or else bus 1 */
};
extern struct chipdouble_board_ chipdouble_board_state_;
__attribute__((weak)) struct chipdouble_board_ chipdouble_board_state_;

/* Tries one more of a pin's names, in capitals and then in small letters. The first is the one for messages. */
static inline void chipdouble_gpio_try_(struct chipdouble_gpio_ *pin, const char *prefix, int number) {
    char name[sizeof pin->name];
    snprintf(name, sizeof name, number < 0 ? "%.3s" : "%.3s%u", prefix, (unsigned)number % 1000);
    if (!*pin->name) snprintf(pin->name, sizeof pin->name, "%s", name);
    for (int changed = 1; changed && !*pin->net;) {
        if (chipdouble_begins_(chipdouble_pin_(name, ""), "ok")) snprintf(pin->net, sizeof pin->net, "%s", name);
        changed = 0;
        for (char *c = name; *c; c++)
            if (*c >= 'A' && *c <= 'Z') *c = (char)(*c - 'A' + 'a'), changed = 1;
    }
}

/* A board has pins that lead to no chip, such as its LED's. But it may be a wiring mistake, so it is said once. */
static inline int chipdouble_gpio_wired_(struct chipdouble_gpio_ *pin) {
    if (!*pin->net && !pin->mentioned) fprintf(stderr, "chipdouble.h: pin %s is on no net of the bench\n", pin->name);
    pin->mentioned = 1;
    return *pin->net;
}

static inline void chipdouble_gpio_drive_(struct chipdouble_gpio_ *pin, enum chipdouble_drive_ drive) {
    uint64_t idle_ns = chipdouble_.idle_ns;
    int same = drive == pin->drive;
    pin->drive = drive;
    if (drive < CHIPDOUBLE_LOW_ && (same || !*pin->net)) return;
    if (!chipdouble_gpio_wired_(pin)) return;
    if (drive == CHIPDOUBLE_PULLS_UP_) chipdouble_ok_(chipdouble_pin_(pin->net, " up"));
    else if (drive == CHIPDOUBLE_PULLS_DOWN_) chipdouble_ok_(chipdouble_pin_(pin->net, " down"));
    else if (drive != CHIPDOUBLE_FLOATS_) chipdouble_pin_set(pin->net, drive != CHIPDOUBLE_LOW_);
    else if (pin->holds_net) chipdouble_pin_release(pin->net);
    pin->holds_net = drive != CHIPDOUBLE_FLOATS_;
    if (same) chipdouble_.idle_ns = idle_ns; /* a loop that keeps writing one level is still only waiting */
}

static inline int chipdouble_gpio_read_(struct chipdouble_gpio_ *pin) {
    if (chipdouble_gpio_wired_(pin)) return chipdouble_pin_get(pin->net);
    chipdouble_idle_(1000, UINT64_MAX);
    return pin->drive == CHIPDOUBLE_HIGH_ || pin->drive == CHIPDOUBLE_PULLS_UP_;
}

struct chipdouble_edges_ {
    uint64_t count;
    uint64_t calm_ns; /* for which there will be no more, unless the firmware acts */
};

static inline struct chipdouble_edges_ chipdouble_edges_of_(const char *net) {
    struct chipdouble_edges_ edges = {0, UINT64_MAX};
    if (!*net) return edges;
    chipdouble_say_("edges");
    chipdouble_name_(net);
    const char *reply = chipdouble_do_();
    edges.count = chipdouble_parse_(&reply, CHIPDOUBLE_DECIMAL_BASE_);
    if (*reply++) edges.calm_ns = chipdouble_parse_(&reply, CHIPDOUBLE_DECIMAL_BASE_);
    return edges;
}

static inline void chipdouble_set_masked_(int masked) {
    if (masked && !chipdouble_board_state_.masked) chipdouble_mask_interrupts();
    if (!masked && chipdouble_board_state_.masked) chipdouble_unmask_interrupts();
    chipdouble_board_state_.masked = masked;
}

static inline void chipdouble_choose_bus_(unsigned bus) {
    if (bus != 1 || chipdouble_board_state_.bus) chipdouble_i2c_bus(chipdouble_board_state_.bus = bus);
}

#ifdef __cplusplus
}
#endif

#endif
