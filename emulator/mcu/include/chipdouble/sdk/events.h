/* What a microcontroller's peripherals do while its code waits: timed events, and edges on watched pins. */
#ifndef CHIPDOUBLE_SDK_EVENTS_H
#define CHIPDOUBLE_SDK_EVENTS_H

#include "findings.h"

#ifdef __cplusplus
extern "C" {
#endif

#define CHIPDOUBLE_NEVER_ UINT64_MAX
#define CHIPDOUBLE_NS_PER_US_ UINT64_C(1000)
#define CHIPDOUBLE_NS_PER_MS_ UINT64_C(1000000)
#define CHIPDOUBLE_NS_PER_S_ UINT64_C(1000000000)

/* State that every translation unit shares. It starts as zeros. */
#define CHIPDOUBLE_SHARED_(type, name) \
    extern type name;                  \
    __attribute__((weak)) type name

enum { CHIPDOUBLE_RISING_ = 1, CHIPDOUBLE_FALLING_ = 2 };

struct chipdouble_event_ {
    uint64_t due_ns;
    void (*fire)(void *);
    void *context;
    int quiet; /* nobody needs to be woken for it: it fires at the next look at the clock */
    struct chipdouble_event_ *next;
};

struct chipdouble_watch_ {
    const char *net;
    uint64_t edges;
    int level;
    void (*on_edges)(void *, int directions);
    void *context;
    struct chipdouble_watch_ *next;
};

struct chipdouble_events_ {
    struct chipdouble_event_ *armed; /* the earliest first */
    struct chipdouble_watch_ *watches;
    uint64_t now_ns;          /* by the processor's clock */
    uint64_t bench_ns;        /* when that clock was last read */
    int keeps_true_time;      /* it is neither fast nor slow, so the bench's time will do for it */
    uint64_t calm_until_ns;   /* no watched net changes before this, unless the firmware acts */
    unsigned long accounted;  /* the count of requests up to which now_ns is true */
};
CHIPDOUBLE_SHARED_(struct chipdouble_events_, chipdouble_timeline_);

static inline uint64_t chipdouble_least_(uint64_t a, uint64_t b) { return a < b ? a : b; }
static inline uint64_t chipdouble_most_(uint64_t a, uint64_t b) { return a > b ? a : b; }

/* The clock. */

/* Unlike a look by the firmware, this takes no time however often it is repeated. */
static inline uint64_t chipdouble_read_time_(void) {
    struct chipdouble_events_ *timeline = &chipdouble_timeline_;
    const uint64_t bench_ns = chipdouble_clock_("time");
    if (timeline->keeps_true_time) timeline->now_ns = bench_ns;
    else if (bench_ns != timeline->bench_ns) {
        const uint64_t clock_ns = chipdouble_clock_("clock");
        timeline->now_ns = chipdouble_most_(timeline->now_ns, clock_ns);
        timeline->keeps_true_time = clock_ns == bench_ns && bench_ns >= CHIPDOUBLE_NS_PER_MS_;
    }
    timeline->bench_ns = bench_ns;
    timeline->accounted = chipdouble_.requests;
    return timeline->now_ns;
}

/* Whether a handler has made a request, which may have taken time or changed a pin. */
static inline int chipdouble_time_is_stale_(void) { return chipdouble_timeline_.accounted != chipdouble_.requests; }

/* The firmware has waited or acted, so its next look at a clock or a pin is not part of a busy-wait. */
static inline void chipdouble_end_busy_wait_(void) {
    chipdouble_.idle_ns = 0;
    chipdouble_.looks = 0;
}

/* How long one more look in a busy-wait takes: one part in `share` of the wait so far. The first few are free. */
static inline uint64_t chipdouble_look_ns_(unsigned share, uint64_t most_ns) {
    enum { FREE_LOOKS = 4, LEAST_NS = 100 };
    if (++chipdouble_.looks <= FREE_LOOKS) return 0;
    const uint64_t ns = chipdouble_least_(LEAST_NS + chipdouble_.idle_ns / share, most_ns);
    chipdouble_.idle_ns += ns;
    return ns;
}
enum { CHIPDOUBLE_FINE_LOOKS_ = 1000, CHIPDOUBLE_COARSE_LOOKS_ = 32 };

/* Timed events. */

static inline void chipdouble_disarm_(struct chipdouble_event_ *event) {
    struct chipdouble_event_ **link = &chipdouble_timeline_.armed;
    while (*link && *link != event) link = &(*link)->next;
    if (*link) *link = event->next;
}

static inline void chipdouble_arm_(struct chipdouble_event_ *event, uint64_t due_ns, void (*fire)(void *),
                                   void *context) {
    struct chipdouble_event_ **link = &chipdouble_timeline_.armed;
    chipdouble_disarm_(event);
    while (*link && (*link)->due_ns <= due_ns) link = &(*link)->next;
    event->due_ns = due_ns;
    event->fire = fire;
    event->context = context;
    event->next = *link;
    *link = event;
}

/* Fires the earliest event, if it is due. */
static inline int chipdouble_fire_next_(void) {
    struct chipdouble_event_ *event = chipdouble_timeline_.armed;
    if (!event || event->due_ns > chipdouble_timeline_.now_ns) return 0;
    chipdouble_timeline_.armed = event->next;
    event->fire(event->context);
    return 1;
}

/* Watched pins. The bench counts their edges, so that no pulse is too short. */

static inline uint64_t chipdouble_count_edges_(const char *net) {
    struct chipdouble_events_ *timeline = &chipdouble_timeline_;
    const struct chipdouble_edges_ edges = chipdouble_edges_of_(net);
    timeline->accounted++;
    if (edges.calm_ns != CHIPDOUBLE_NEVER_)
        timeline->calm_until_ns = chipdouble_least_(timeline->calm_until_ns, timeline->now_ns + edges.calm_ns);
    return edges.count;
}

static inline void chipdouble_unwatch_(struct chipdouble_watch_ *watch) {
    struct chipdouble_watch_ **link = &chipdouble_timeline_.watches;
    while (*link && *link != watch) link = &(*link)->next;
    if (*link) *link = watch->next;
}

static inline void chipdouble_watch_net_(struct chipdouble_watch_ *watch, const char *net,
                                         void (*on_edges)(void *, int), void *context) {
    chipdouble_unwatch_(watch);
    watch->net = net;
    watch->edges = chipdouble_count_edges_(net);
    watch->level = chipdouble_net_level_(net);
    watch->on_edges = on_edges;
    watch->context = context;
    watch->next = chipdouble_timeline_.watches;
    chipdouble_timeline_.watches = watch;
}

static inline void chipdouble_poll_watches_(void) {
    chipdouble_timeline_.calm_until_ns = CHIPDOUBLE_NEVER_;
    for (struct chipdouble_watch_ *watch = chipdouble_timeline_.watches; watch; watch = watch->next) {
        const uint64_t fresh = chipdouble_count_edges_(watch->net) - watch->edges;
        if (!fresh) continue;
        const int first = watch->level ? CHIPDOUBLE_FALLING_ : CHIPDOUBLE_RISING_;
        watch->edges += fresh;
        watch->level ^= (int)(fresh % 2);
        watch->on_edges(watch->context, fresh > 1 ? CHIPDOUBLE_RISING_ | CHIPDOUBLE_FALLING_ : first);
    }
}

/* Waiting. */

/* When the next thing may happen that the firmware must hear of at once. */
static inline uint64_t chipdouble_next_news_ns_(void) {
    const struct chipdouble_events_ *timeline = &chipdouble_timeline_;
    const struct chipdouble_event_ *event = timeline->armed;
    while (event && event->quiet) event = event->next;
    return chipdouble_least_(event ? event->due_ns : CHIPDOUBLE_NEVER_,
                             timeline->watches ? timeline->calm_until_ns : CHIPDOUBLE_NEVER_);
}

/* Until `limit_ns`, or until that news if it is sooner. */
static inline void chipdouble_wait_for_news_(uint64_t limit_ns) {
    struct chipdouble_events_ *timeline = &chipdouble_timeline_;
    const uint64_t until_ns = chipdouble_least_(limit_ns, chipdouble_next_news_ns_());
    if (until_ns <= timeline->now_ns) return;
    chipdouble_wait_(until_ns - timeline->now_ns);
    timeline->now_ns = until_ns;
    timeline->accounted++;
}

/* The wait that has just ended may be shorter on a board. */
static inline void chipdouble_tell_slack_(uint64_t waited_ns, uint64_t slack_ns) {
    chipdouble_say_("slack");
    chipdouble_number_(waited_ns, CHIPDOUBLE_DECIMAL_BASE_);
    chipdouble_say_("ns");
    chipdouble_number_(slack_ns, CHIPDOUBLE_DECIMAL_BASE_);
    chipdouble_say_("ns");
    chipdouble_do_();
}

/* Nothing can happen to the firmware any more. Under `--for` it idles until the bench ends it, as a board would. */
static inline __attribute__((noreturn)) void chipdouble_idle_out_(void) {
    const char *run_for_ns = getenv("CHIPDOUBLE_FOR");
    fflush(NULL);
    if (run_for_ns) chipdouble_wait_(chipdouble_parse_(&run_for_ns, CHIPDOUBLE_DECIMAL_BASE_));
    exit(0);
}

/* Endless firmware is killed when its time is up, and would lose what it had buffered. */
__attribute__((constructor)) static void chipdouble_print_by_lines_(void) { setvbuf(stdout, NULL, _IOLBF, BUFSIZ); }

#ifdef __cplusplus
}
#endif

#endif
