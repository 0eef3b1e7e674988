/* chipdouble.h: firmware's end of a chipdouble bench. C99 or C++, for GCC and Clang, with no allocation.
 *
 * On Linux it finds the bench of `chipdouble run` or `bench.run` by itself. Elsewhere call chipdouble_use_uart first.
 * A missing bench, or a request that the bench refuses, ends the program. Use it from one thread at a time.
 * Names that end in an underscore are private.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef CHIPDOUBLE_H
#define CHIPDOUBLE_H

#include <stddef.h>
#include <stdint.h>

#if defined(__linux__) && __STDC_HOSTED__
#define CHIPDOUBLE_ON_LINUX_ 1
#include <stdio.h>
#include <stdlib.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    CHIPDOUBLE_OK,
    CHIPDOUBLE_NACK_ADDRESS,
    CHIPDOUBLE_NACK_DATA,
    CHIPDOUBLE_TIMEOUT,
    CHIPDOUBLE_ARBITRATION_LOST,
    CHIPDOUBLE_BUS_BUSY
} chipdouble_status;

/* The transport. */

struct chipdouble_link_ {
    void (*put)(uint8_t);
    uint8_t (*get)(void);
    void (*fail)(const char *);
    void (*delay)(uint64_t ns); /* of a stand-in whose interrupts or tasks go on during a delay */
    int socket, connected;
    unsigned long requests;
    unsigned length, looks; /* of the request so far; at the clock or a pin, since the firmware last waited */
    uint64_t idle_ns;       /* spent in those looks */
    uint64_t seen_ns;
    int looked_closely;
    char request[128], reply[256];
};
/* Weak, so that every translation unit has the same one. */
extern struct chipdouble_link_ chipdouble_;
__attribute__((weak)) struct chipdouble_link_ chipdouble_;

static inline __attribute__((noreturn)) void chipdouble_fail_(const char *why) {
    if (chipdouble_.fail) chipdouble_.fail(why);
#ifdef CHIPDOUBLE_ON_LINUX_
    fflush(stdout);
    fprintf(stderr, "chipdouble.h: %s\n", why);
    _Exit(2);
#else
    __builtin_trap();
#endif
}

static inline int chipdouble_begins_(const char *text, const char *start) {
    while (*start && *text == *start) text++, start++;
    return !*start;
}

#ifdef CHIPDOUBLE_ON_LINUX_
/* Declared here, as <sys/socket.h> and <unistd.h> would take names that firmware uses, such as shutdown and sleep. */
int chipdouble_socket_(int, int, int) __asm__("socket");
int chipdouble_connect_(int, const void *, unsigned) __asm__("connect");
long chipdouble_sendto_(int, const void *, size_t, int, const void *, unsigned) __asm__("sendto");
long chipdouble_recvfrom_(int, void *, size_t, int, void *, unsigned *) __asm__("recvfrom");
int *chipdouble_errno_(void) __asm__("__errno_location");
enum { CHIPDOUBLE_AF_UNIX_ = 1, CHIPDOUBLE_SOCK_STREAM_ = 1, CHIPDOUBLE_MSG_NOSIGNAL_ = 0x4000, CHIPDOUBLE_EINTR_ = 4 };

static inline void chipdouble_open_(void) {
    struct {
        unsigned short family;
        char path[108];
    } address = {CHIPDOUBLE_AF_UNIX_, ""};
    const char *path = getenv("CHIPDOUBLE_SOCKET");
    if (!path) chipdouble_fail_("there is no bench: start this program with `chipdouble run` or bench.run");
    for (size_t n = 0; path[n] && n < sizeof address.path; n++) address.path[n] = path[n];
    chipdouble_.socket = chipdouble_socket_(CHIPDOUBLE_AF_UNIX_, CHIPDOUBLE_SOCK_STREAM_, 0);
    if (chipdouble_connect_(chipdouble_.socket, &address, sizeof address))
        chipdouble_fail_("no bench answers at CHIPDOUBLE_SOCKET");
    chipdouble_.connected = 1;
}

/* Sends or receives at least one byte. */
static inline size_t chipdouble_move_(int sending, char *bytes, size_t count) {
    if (!chipdouble_.connected) chipdouble_open_();
    for (;;) {
        long moved = sending ? chipdouble_sendto_(chipdouble_.socket, bytes, count, CHIPDOUBLE_MSG_NOSIGNAL_, NULL, 0)
                             : chipdouble_recvfrom_(chipdouble_.socket, bytes, count, 0, NULL, NULL);
        if (moved > 0) return (size_t)moved;
        if (!moved || *chipdouble_errno_() != CHIPDOUBLE_EINTR_) chipdouble_fail_("the bench has gone");
    }
}
#else
static inline size_t chipdouble_move_(int sending, char *bytes, size_t count) {
    (void)sending, (void)bytes, (void)count;
    chipdouble_fail_("there is no bench: call chipdouble_use_uart first");
}
#endif

static inline void chipdouble_flush_(void) {
    for (size_t sent = 0; sent < chipdouble_.length;) {
        if (chipdouble_.put) chipdouble_.put((uint8_t)chipdouble_.request[sent++]);
        else sent += chipdouble_move_(1, chipdouble_.request + sent, chipdouble_.length - sent);
    }
    chipdouble_.length = 0;
}

static inline void chipdouble_char_(char c) {
    if (chipdouble_.length == sizeof chipdouble_.request) chipdouble_flush_();
    chipdouble_.request[chipdouble_.length++] = c;
}

static inline void chipdouble_say_(const char *text) {
    for (; *text; text++) {
        if (*text == '\n' || *text == '\r') chipdouble_fail_("a request or a name cannot hold a line break");
        chipdouble_char_(*text);
    }
}

/* A name stays one word, whatever is in it. */
static inline void chipdouble_name_(const char *name) {
    int plain = *name != '\0';
    for (const char *c = name; *c; c++) plain &= *c > ' ' && *c != '"' && *c != '\'' && *c != '\\';
    chipdouble_say_(plain ? " " : " \"");
    for (; *name; name++) {
        const char escaped[] = {'\\', *name, '\0'};
        chipdouble_say_(escaped + (*name != '"' && *name != '\\'));
    }
    chipdouble_say_(plain ? "" : "\"");
}

static inline void chipdouble_number_(uint64_t value, unsigned base) {
    char digits[20];
    int count = 0;
    do digits[count++] = "0123456789abcdef"[value % base];
    while (value /= base);
    chipdouble_char_(' ');
    while (count) chipdouble_char_(digits[--count]);
}

static inline uint64_t chipdouble_parse_(const char **text, unsigned base) {
    uint64_t value = 0;
    for (; (**text >= '0' && **text <= '9') || (base == 16 && **text >= 'a' && **text <= 'f'); ++*text)
        value = value * base + (unsigned)(**text <= '9' ? **text - '0' : **text - 'a' + 10);
    return value;
}

/* Of a line that is longer than the buffer, the start is kept. */
static inline const char *chipdouble_read_line_(void) {
    char *const reply = chipdouble_.reply;
    size_t length = 0, cut = 0;
    do {
        if (length == sizeof chipdouble_.reply) length = cut = sizeof chipdouble_.reply - 32;
        if (chipdouble_.get) reply[length++] = (char)chipdouble_.get();
        else length += chipdouble_move_(0, reply + length, sizeof chipdouble_.reply - length);
    } while (reply[length - 1] != '\n');
    reply[cut ? cut : length - 1] = '\0';
    return reply;
}

/* Ends the request, and gives the reply. */
static inline const char *chipdouble_ask_(void) {
    chipdouble_.requests++;
    chipdouble_char_('\n');
    chipdouble_flush_();
    return chipdouble_read_line_();
}

static inline const char *chipdouble_ok_(const char *reply) {
    if (!chipdouble_begins_(reply, "ok")) chipdouble_fail_(chipdouble_begins_(reply, "error ") ? reply + 6 : reply);
    return reply + (reply[2] ? 3 : 2);
}

static inline const char *chipdouble_do_(void) { return chipdouble_ok_(chipdouble_ask_()); }

/* Any request of the line protocol, such as "settle" or "fault nack". Gives what follows `ok`, until the next call. */
static inline const char *chipdouble_request(const char *line) {
    const char *first = line;
    while (*first && (unsigned char)*first <= ' ') first++;
    if (!*first) chipdouble_fail_("a request cannot be empty");
    chipdouble_say_(line);
    return chipdouble_do_();
}

/* Talk to `chipdouble serve` through a UART, whose `get` waits for a byte. `fail`, if not NULL, hears why the program
 * is about to trap, and may end it in a better way.
 */
static inline void chipdouble_use_uart(void (*put)(uint8_t), uint8_t (*get)(void), void (*fail)(const char *)) {
    chipdouble_.put = put;
    chipdouble_.get = get;
    chipdouble_.fail = fail;
    chipdouble_char_('\n'); /* the last client may have left half a request, or a reply */
    chipdouble_say_("echo chipdouble.h");
    for (const char *reply = chipdouble_ask_(); !chipdouble_begins_(reply, "ok chipdouble.h");)
        reply = chipdouble_read_line_();
}

/* Findings from the headers that stand in for a board's library. Repeats with one subject are folded. */

static inline void chipdouble_finding_(const char *rule, const char *subject, const char *message) {
    chipdouble_say_("finding");
    chipdouble_name_(rule);
    chipdouble_name_(subject);
    chipdouble_name_(message);
    chipdouble_do_();
}

/* A warning: on the board this call wraps, is cut short or is ignored. */
static inline void chipdouble_misuse_(const char *subject, const char *message) {
    chipdouble_finding_("sdk-misuse", subject, message);
}

/* Inconclusive: the bench cannot follow what the board would do. */
static inline void chipdouble_not_modelled_(const char *subject, const char *message) {
    chipdouble_finding_("not-modelled", subject, message);
}

/* Time. It passes in delays, in transfers, and while the firmware polls the clock or a pin. */

static inline void chipdouble_wait_(uint64_t ns) {
    chipdouble_say_("wait");
    chipdouble_number_(ns, 10);
    chipdouble_say_("ns");
    chipdouble_do_();
}

/* One more look in a busy-wait. It takes a share of the wait so far, so that a long one ends soon. */
static inline void chipdouble_idle_(unsigned share, uint64_t most_ns) {
    uint64_t ns = 100 + chipdouble_.idle_ns / share;
    if (++chipdouble_.looks <= 4) return;
    chipdouble_wait_(ns = ns < most_ns ? ns : most_ns);
    chipdouble_.idle_ns += ns;
}

static inline uint64_t chipdouble_clock_(const char *request) {
    const char *text = chipdouble_request(request);
    return chipdouble_parse_(&text, 10);
}

static inline void chipdouble_delay_ns(uint64_t ns) {
    if (ns) chipdouble_.idle_ns = chipdouble_.looks = 0;
    if (chipdouble_.delay) chipdouble_.delay(ns);
    else chipdouble_wait_(ns);
}

static inline void chipdouble_delay_us(uint32_t us) { chipdouble_delay_ns((uint64_t)us * 1000); }

static inline void chipdouble_delay_ms(uint32_t ms) { chipdouble_delay_ns((uint64_t)ms * 1000000); }

static inline uint64_t chipdouble_time_ns(void) {
    chipdouble_idle_(1000, UINT64_MAX);
    chipdouble_.looked_closely = 1;
    return chipdouble_.seen_ns = chipdouble_clock_("clock");
}

/* A wait on this clock can take longer strides, as long as none passes a tick. */
static inline uint32_t chipdouble_time_ms(void) {
    chipdouble_idle_(chipdouble_.looked_closely ? 1000 : 32, 1000000 - chipdouble_.seen_ns % 1000000);
    chipdouble_.looked_closely = 0;
    return (uint32_t)((chipdouble_.seen_ns = chipdouble_clock_("clock")) / 1000000);
}

/* Between these two, which nest, the bench adds no stall and no jitter. */
static inline void chipdouble_mask_interrupts(void) { chipdouble_request("mask 1"); }

static inline void chipdouble_unmask_interrupts(void) { chipdouble_request("mask 0"); }

/* Pins, by the names of their nets. */

static inline const char *chipdouble_pin_(const char *net, const char *level) {
    chipdouble_say_("pin");
    chipdouble_name_(net);
    chipdouble_say_(level);
    if (*level) chipdouble_.idle_ns = 0;
    return chipdouble_ask_();
}

static inline void chipdouble_pin_set(const char *net, int level) {
    chipdouble_ok_(chipdouble_pin_(net, level ? " 1" : " 0"));
}

static inline void chipdouble_pin_release(const char *net) { chipdouble_ok_(chipdouble_pin_(net, " z")); }

/* A look that takes no time. */
static inline int chipdouble_net_level_(const char *net) { return *chipdouble_ok_(chipdouble_pin_(net, "")) == '1'; }

static inline int chipdouble_pin_get(const char *net) {
    chipdouble_idle_(1000, UINT64_MAX);
    return chipdouble_net_level_(net);
}

/* Hardware PWM, with a duty from 0 to 1, until the pin is next set. */
static inline void chipdouble_pin_pwm(const char *net, double hz, double duty) {
    if (!(hz > 0 && hz <= 1e9 && duty >= 0 && duty <= 1))
        chipdouble_fail_("PWM needs a frequency, and a duty from 0 to 1");
    chipdouble_say_("pwm");
    chipdouble_name_(net);
    chipdouble_number_((uint64_t)(hz * 1e9 + 0.5), 10);
    chipdouble_say_("e-9");
    chipdouble_number_((uint64_t)(duty * 1e9 + 0.5), 10);
    chipdouble_say_("e-9");
    chipdouble_do_();
}

/* I²C, with 7-bit addresses. */

static inline void chipdouble_i2c_bus(unsigned number) {
    chipdouble_say_("bus");
    chipdouble_number_(number, 10);
    chipdouble_do_();
}

static inline void chipdouble_i2c_speed(uint32_t hz) {
    chipdouble_say_("speed");
    chipdouble_number_(hz, 10);
    chipdouble_do_();
}

static inline void chipdouble_i2c_timeout_(uint32_t us) {
    if (us) chipdouble_number_(us, 10);
    chipdouble_say_(us ? "us" : " never");
}

/* How long to wait for a stretched clock: each time, and from a transfer's START. 0 is no limit. */
static inline void chipdouble_i2c_timeouts_us(uint32_t stretch_us, uint32_t transfer_us) {
    chipdouble_say_("timeouts");
    chipdouble_i2c_timeout_(stretch_us);
    chipdouble_i2c_timeout_(transfer_us);
    chipdouble_do_();
}

static inline chipdouble_status chipdouble_i2c_ask_(void) {
    const char *reply = chipdouble_ask_();
    chipdouble_.idle_ns = chipdouble_.looks = 0;
    if (chipdouble_begins_(reply, "nack address")) return CHIPDOUBLE_NACK_ADDRESS;
    if (chipdouble_begins_(reply, "nack data")) return CHIPDOUBLE_NACK_DATA;
    if (chipdouble_begins_(reply, "error timeout:")) return CHIPDOUBLE_TIMEOUT;
    if (chipdouble_begins_(reply, "error arbitration:")) return CHIPDOUBLE_ARBITRATION_LOST;
    if (chipdouble_begins_(reply, "error busy:")) return CHIPDOUBLE_BUS_BUSY;
    chipdouble_ok_(reply);
    return CHIPDOUBLE_OK;
}

/* A byte at a time. A second start before the stop is a repeated START. `length` is how many bytes are meant to
 * follow, by which the bench tells a message that nobody answered from a probe.
 */
static inline chipdouble_status chipdouble_i2c_start_for(unsigned address, int read, size_t length) {
    chipdouble_say_("start");
    chipdouble_number_(address, 16);
    chipdouble_say_(read ? " r" : " w");
    if (length) chipdouble_number_(length, 10);
    return chipdouble_i2c_ask_();
}

static inline chipdouble_status chipdouble_i2c_start(unsigned address, int read) {
    return chipdouble_i2c_start_for(address, read, 0);
}

static inline chipdouble_status chipdouble_i2c_send(uint8_t byte) {
    chipdouble_say_("send");
    chipdouble_number_(byte, 16);
    return chipdouble_i2c_ask_();
}

/* Several bytes in one request, which is much quicker. It stops at the first that fails. */
enum { CHIPDOUBLE_MOST_AT_ONCE_ = 32 };
static inline chipdouble_status chipdouble_i2c_send_all_(const uint8_t *data, size_t length) {
    chipdouble_status status = CHIPDOUBLE_OK;
    for (size_t sent = 0; sent < length && !status;) {
        chipdouble_say_("send");
        do chipdouble_number_(data[sent++], 16);
        while (sent < length && sent % CHIPDOUBLE_MOST_AT_ONCE_);
        status = chipdouble_i2c_ask_();
    }
    return status;
}

/* After a failure the byte is 0xff. */
static inline chipdouble_status chipdouble_i2c_receive_into(uint8_t *byte, int ack) {
    chipdouble_say_(ack ? "receive ack" : "receive nack");
    const chipdouble_status status = chipdouble_i2c_ask_();
    const char *text = status ? "ff" : chipdouble_ok_(chipdouble_.reply);
    *byte = (uint8_t)chipdouble_parse_(&text, 16);
    return status;
}

static inline uint8_t chipdouble_i2c_receive(int ack) {
    uint8_t byte;
    chipdouble_i2c_receive_into(&byte, ack);
    return byte;
}

static inline chipdouble_status chipdouble_i2c_stop(void) {
    chipdouble_say_("stop");
    return chipdouble_i2c_ask_();
}

/* Let go of both lines with no STOP, as a peripheral does that is switched off. */
static inline void chipdouble_i2c_release(void) { chipdouble_request("release"); }

/* Nine clocks and a STOP, for a chip that holds SDA. CHIPDOUBLE_BUS_BUSY if a line is still low. */
static inline chipdouble_status chipdouble_i2c_clear_bus(void) {
    chipdouble_say_("clear");
    return chipdouble_i2c_ask_();
}

/* The STOP of a transfer that has gone so far. The first failure is the one that counts. */
static inline chipdouble_status chipdouble_i2c_finish_(chipdouble_status so_far) {
    const chipdouble_status stopped = chipdouble_i2c_stop();
    return so_far ? so_far : stopped;
}

static inline chipdouble_status chipdouble_i2c_write_message_(unsigned address, const uint8_t *data, size_t length) {
    const chipdouble_status status = chipdouble_i2c_start_for(address, 0, length);
    return status ? status : chipdouble_i2c_send_all_(data, length);
}

static inline chipdouble_status chipdouble_i2c_read_message_(unsigned address, uint8_t *data, size_t length) {
    chipdouble_status status = chipdouble_i2c_start_for(address, 1, length);
    for (size_t n = 0; n < length && !status; n++) status = chipdouble_i2c_receive_into(data + n, n + 1 < length);
    return status;
}

/* Whole transfers, each with its STOP. */
static inline chipdouble_status chipdouble_i2c_write(unsigned address, const uint8_t *data, size_t length) {
    return chipdouble_i2c_finish_(chipdouble_i2c_write_message_(address, data, length));
}

static inline chipdouble_status chipdouble_i2c_read(unsigned address, uint8_t *data, size_t length) {
    return chipdouble_i2c_finish_(chipdouble_i2c_read_message_(address, data, length));
}

static inline chipdouble_status chipdouble_i2c_write_read(unsigned address, const uint8_t *out, size_t out_length,
                                                          uint8_t *in, size_t in_length) {
    chipdouble_status status = chipdouble_i2c_write_message_(address, out, out_length);
    if (!status) status = chipdouble_i2c_read_message_(address, in, in_length);
    return chipdouble_i2c_finish_(status);
}

/* What a chip is doing, for a test's own assertions: "LED1" in mA, "LED1.duty", a register, a value, or "state". */

static inline const char *chipdouble_get_text(const char *chip, const char *name) {
    chipdouble_say_("get");
    chipdouble_name_(chip);
    chipdouble_name_(name);
    return chipdouble_do_();
}

static inline double chipdouble_get(const char *chip, const char *name) {
    const char *const whole = chipdouble_get_text(chip, name), *const digits = whole + (*whole == '-'), *text = digits;
    double value = (double)chipdouble_parse_(&text, 10), scale = 1;
    int exponent = 0;
    if (*text == '.')
        for (text++; *text >= '0' && *text <= '9'; text++, exponent--) value = value * 10 + (*text - '0');
    if (text != digits && *text == 'e' && text[1]) {
        int sign = text[1] == '-' ? -1 : 1;
        text += 2;
        exponent += sign * (int)chipdouble_parse_(&text, 10);
    }
    if (text == digits || *text) chipdouble_fail_("chipdouble_get reads numbers; use chipdouble_get_text for this one");
    for (int n = exponent < 0 ? -exponent : exponent; n; n--) scale *= 10;
    return (digits == whole ? 1 : -1) * (exponent < 0 ? value / scale : value * scale);
}

#ifdef __cplusplus
}
#endif

#endif
