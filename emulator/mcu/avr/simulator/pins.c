/* The ports. Outputs go to the bench as they change. Inputs are asked for only when they may have changed, which is
 * after something that we did or at the bench's next deadline, and only when the firmware could tell.
 */
#include "simulator.h"

#include <inttypes.h>
#include <simavr/avr_ioport.h>
#include <stdlib.h>
#include <string.h>

#define PRESENCE_FROM_NS 60000 /* after a 1-Wire reset, by when every chip has begun its presence pulse */

static avr_ioport_t *ports[PORTS];
static uint8_t twi_pins[PORTS];
static uint8_t wired[PORTS], shared[PORTS];  /* on a net; on one that a chip can pull low against us */
static uint8_t drives[PORTS], high[PORTS];   /* `high` without `drives` is the pull-up */
static uint8_t sensed[PORTS], levels[PORTS]; /* the nets as last heard of; the pins */
static uint8_t unsampled[PORTS];             /* the bench is to hear of their next read */
static uint64_t changed_ns[PORTS * 8];
static uint64_t deadline_ns;
static bool stale = true, watching;
static bool scl_high, sda_high; /* of the TWI's bus */

static uint8_t from_bench(int port) { return wired[port] & (~drives[port] | shared[port]); }

static bool outdated(void) { return stale || clock_ns(now) >= deadline_ns; }

static void sense(void) {
    char *text;
    link_tell("until %" PRIu64, clock_ns(now));
    deadline_ns = strtoull(link_ask("sense") + strlen("ok"), &text, 10);
    scl_high = strtoul(text, &text, 10);
    sda_high = strtoul(text, &text, 10);
    link_ports(text, sensed);
    stale = false;
    twi_sees(scl_high, sda_high);
    events_changed();
}

static void show_levels(void) {
    uint8_t before[PORTS];
    memcpy(before, levels, PORTS);
    for (int port = 0; port < PORTS; port++)
        levels[port] = (sensed[port] & from_bench(port)) | (high[port] & ~from_bench(port));
    timers_capture(before, levels);
    pin_interrupts_see(before, levels);
}

void pins_fire(void) {
    sense();
    show_levels();
}

static void announce(int port, uint8_t which) {
    for (int bit = 0; which >> bit; bit++) {
        if (!(which >> bit & 1)) continue;
        int pin = port * 8 + bit;
        link_tell("edge %" PRIu64 " %d %c", clock_ns(now), pin, "zu01"[2 * has_pin(drives, pin) + has_pin(high, pin)]);
        changed_ns[pin] = clock_ns(now);
        stale = true;
    }
    unsampled[port] |= which;
}

/* A 1-Wire chip judges when the firmware looks at a line that it has let go: up to the first look that is sure to see
 * a presence pulse, since earlier ones may be for a short, or be a poll's.
 */
static void announce_samples(int port) {
    uint8_t which = unsampled[port] & wired[port] & shared[port] & ~drives[port];
    for (int bit = 0; which >> bit; bit++) {
        if (!(which >> bit & 1)) continue;
        int pin = port * 8 + bit;
        link_tell("sample %" PRIu64 " %d", clock_ns(now), pin);
        if (clock_ns(now) - changed_ns[pin] >= PRESENCE_FROM_NS) unsampled[port] &= ~(1 << bit);
    }
}

void pins_update(void) {
    uint8_t connected[PORTS] = {0}, compare[PORTS] = {0}, watched[PORTS] = {0};
    bool twi = twi_enabled();
    timers_outputs(connected, compare);
    timers_watched(watched);
    pin_interrupts_watched(watched);
    watching = twi_waits_for_bus();
    for (int port = 0; port < PORTS; port++) {
        if (!ports[port]) continue;
        uint8_t direction = avr->data[ports[port]->r_ddr] & ~(twi ? twi_pins[port] : 0);
        uint8_t timed = connected[port] & direction;
        uint8_t value = (avr->data[ports[port]->r_port] & ~timed) | (compare[port] & timed);
        uint8_t changed = (direction ^ drives[port]) | (value ^ high[port]);
        drives[port] = direction;
        high[port] = value;
        announce(port, changed & wired[port]);
        watching |= watched[port] & from_bench(port);
    }
    if (watching && outdated()) sense();
    show_levels();
}

void pins_bench_changed(void) { stale = true; }

void pins_rewire(const char *text) {
    uint8_t before[PORTS];
    memcpy(before, wired, PORTS);
    link_ports(link_ports(text, wired), shared);
    for (int port = 0; port < PORTS; port++) announce(port, wired[port] & ~before[port] & (drives[port] | high[port]));
    stale = true;
    pins_update();
}

Cycle pins_due(void) {
    if (!watching) return NEVER;
    if (stale) return now;
    Cycle cycle = clock_cycle(deadline_ns);
    return cycle + (clock_ns(cycle) < deadline_ns);
}

bool pins_scl_high(void) {
    if (outdated()) pins_fire();
    return scl_high;
}

bool pins_bus_free(void) { return pins_scl_high() && sda_high; }

bool pins_wired(int pin) { return has_pin(wired, pin); }

static uint8_t read_pins(void *owner, uint16_t address) {
    int port = ((avr_ioport_t *)owner)->name - 'A';
    (void)address;
    if (unsampled[port]) announce_samples(port);
    if (from_bench(port) && outdated()) pins_fire();
    return levels[port];
}

static void write_port(void *owner, uint16_t address, uint8_t value) {
    (void)owner;
    avr->data[address] = value;
    pins_update();
}

static void toggle_port(void *owner, uint16_t address, uint8_t value) {
    uint16_t port = ((avr_ioport_t *)owner)->r_port;
    (void)address;
    write_port(owner, port, avr->data[port] ^ (value & cpu_bits_written()));
}

static void ignore(void *owner, uint16_t address, uint8_t value) { (void)owner, (void)address, (void)value; }

void pins_init(int scl, int sda) {
    add_pin(twi_pins, scl);
    add_pin(twi_pins, sda);
    for (avr_ioport_t *port = NULL; (port = next_module("port", port));) {
        ports[port->name - 'A'] = port;
        on_write(port->r_port, write_port, port);
        on_write(port->r_ddr, write_port, port);
        /* Toggling through PINx came with the same generation as the clock prescaler. */
        on_write(port->r_pin, family->clock_prescaler ? toggle_port : ignore, port);
        on_read(port->r_pin, read_pins, port);
    }
}

int pins_find(avr_regbit_t bit) {
    for (avr_ioport_t *port = NULL; (port = next_module("port", port));)
        if (bit.reg == port->r_port || bit.reg == port->r_pin) return PIN(port->name, bit.bit);
    return NO_PIN;
}

avr_regbit_t pins_regbit(int pin) {
    avr_ioport_t *port = next_module("port", NULL);
    while (port->name != 'A' + pin / 8) port = next_module("port", port);
    return (avr_regbit_t){.reg = port->r_port, .bit = pin % 8, .mask = 1};
}
