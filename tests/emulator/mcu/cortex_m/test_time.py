"""Timers are exact and instructions are estimated; and the shortcuts change nothing."""

import pytest

from chipdouble.devices import ADS1115, CAT4004, DS3231, EEPROM24, LM75B, MCP4725, SHT31
from chipdouble.emulator import Bench
from support.toy_mcu import CYCLE_NS

# The CAT4004's EN may be low for at most 100 µs. CASE has the way of waiting, and below it the time in µs.
PULSE = r"""
volatile unsigned ticks, busy, left;
void SysTick_Handler(void) { ticks++; }
void IRQ0_Handler(void) {
    (void)RANG;
    if (left-- == 2) { ALARM = CASE & 0xFFFF; LOW = 1; } else { HIGH = 1; }
}
static void wait(unsigned way, unsigned us) {
    unsigned start = way == 2 ? DWT_CYCCNT : ticks;
    switch (way) {
    case 0: count_down(us * 50 / 4); break;
    case 1: delay_us(us); break;
    case 2: while (DWT_CYCCNT - start < us * 50) {} break;
    case 3: while (ticks - start < us / 10) {} break;
    case 4: while (ticks - start < us / 10) ASM("wfi"); break;
    case 5: ALARM = us; while (!RANG) busy++; break;
    case 9: for (; us; us -= 10) { count_down(60); ALARM = 5; while (!RANG) {} } break;
    case 10: for (; us; us -= 10) { count_down(30); start = DWT_CYCCNT; while (DWT_CYCCNT - start < 400) {} } break;
    }
}
int main(void) {
    unsigned way = CASE >> 16, us = CASE & 0xFFFF;
    DEMCR = 1 << 24;
    DWT_CTRL = 1;
    SYST_RVR = 499;
    SYST_CSR = way ? 7 : 0;
    HIGH = 1;
    delay_us(50);
    if (way == 6) { ENABLE_IRQ(0); left = 2; ALARM = 10; for (;;) busy++; }
    if (way == 7) { PWM = 20 << 16 | (20 + us); for (;;) { count_down(99); HIGH = 2; LOW = 2; } }
    if (way == 8) ASM("cpsid i");
    if (way == 3 || way == 4) wait(way, 10);
    LOW = 1;
    wait(way == 8 ? 1 : way, us);
    HIGH = 1;
    ASM("cpsie i");
    for (;;) {}
}
"""
WAYS = ["counted", "timer", "cycle counter", "ticks", "sleep", "flag", "handlers", "PWM", "masked", "alarms", "counts"]


@pytest.fixture
def pulse(start):
    """Gives the verdicts on the low, and its length."""

    def pulse(way, us, stall=None, **settings):
        bench = Bench(**settings)
        bench.add(CAT4004(pins={"EN": "PA0"}))
        bench.internals.wire("PA1")
        bench.internals.firmware.stall = stall
        seen = []
        bench.internals.wire("PA0").watchers = [lambda level, now: seen.append(now)]
        with start(PULSE, case=WAYS.index(way) << 16 | us, on=bench) as mcu:
            mcu.run("1ms")
        return [f.severity for f in bench.findings if f.rule == "low-too-long"], seen[2] - seen[1]

    return pulse


@pytest.mark.parametrize("corner", ["min", "typ", "max"])
@pytest.mark.parametrize(
    ("us", "verdict"), [(45, []), (55, ["inconclusive"]), (125, ["inconclusive"]), (140, ["error"])]
)
def test_a_limit_that_only_the_estimate_decides_is_inconclusive_from_either_side(pulse, corner, us, verdict):
    assert pulse("counted", us, corner=corner)[0] == verdict


@pytest.mark.parametrize(("corner", "cycles"), [("min", 3), ("typ", 4), ("max", 8)])
def test_corners_give_a_fast_and_a_slow_processor(pulse, corner, cycles):
    assert pulse("counted", 80, corner=corner)[1] == pytest.approx(1000 * cycles * CYCLE_NS, rel=0.02)


@pytest.mark.parametrize("way", WAYS[1:8])
@pytest.mark.parametrize(("us", "verdict"), [(90, []), (110, ["error"])])
def test_a_time_that_a_timer_makes_is_decided(pulse, way, us, verdict):
    assert pulse(way, us)[0] == verdict


@pytest.mark.parametrize("way", ["alarms", "counts"])
def test_the_instructions_between_many_short_timed_delays_are_still_an_estimate(pulse, way):
    verdict, low_ns = pulse(way, 80)
    assert low_ns < 100_000
    assert verdict == ["inconclusive"]


def test_a_timer_takes_as_long_in_every_corner_but_follows_the_hosts_clock(pulse):
    assert pulse("cycle counter", 90, corner="max")[1] == pytest.approx(90_000, abs=1500)
    assert pulse("cycle counter", 90, host_clock=1.25)[1] == pytest.approx(72_000, abs=1000)


def test_a_stall_falls_before_an_edge_unless_interrupts_are_off(pulse):
    points = []

    def stall(action):
        points.append(action)
        return 50_000 if len(points) == 3 else 0

    assert pulse("timer", 90, stall)[0] == ["error"]
    assert points == ["setting PA0", "clearing PA0", "setting PA0"]
    points.clear()
    assert pulse("masked", 90, stall)[0] == []
    assert points == ["setting PA0", "clearing PA0"]


BIT_BANGED = r"""
static void line(unsigned pin, unsigned high) { if (high) LET_GO = pin; else LOW = pin; count_down(CASE); }
int main(void) {
    line(8, 0);
    for (int bit = 8; bit >= 0; bit--) { line(4, 0); line(8, 0x121 >> bit & 1); line(4, 1); }
    line(4, 0), line(8, 0), line(4, 1), line(8, 1);
}
"""


@pytest.mark.parametrize(("turns", "verdict"), [(8, ["inconclusive"]), (20, [])])
def test_the_clock_of_a_bit_banged_bus_is_an_estimate_too(start, bench, turns, verdict):
    bench.add(LM75B(pins={"SCL": "PA2", "SDA": "PA3"}))
    start(BIT_BANGED, case=turns).run("1ms")
    assert [finding.severity for finding in bench.findings if finding.rule == "clock-too-fast"] == verdict


# An ADS1115 converts at 860 a second, give or take 10 %: in at most 1.3 ms.
CONVERSION = r"""
static void point_at(unsigned reg) { i2c(START), i2c(ADDRESS | 0x90), i2c(WRITE | reg); }
static unsigned read(unsigned reg) {
    point_at(reg), i2c(START), i2c(ADDRESS | 0x91), i2c(READ);
    unsigned high = I2C_DATA;
    i2c(READ_LAST), i2c(STOP);
    return high;
}
int main(void) {
    I2C_RATE = 400000;
    delay_us(100);
    point_at(1), i2c(WRITE | 0x85), i2c(WRITE | 0xE3), i2c(STOP);
    if (CASE) count_down(CASE * 50 / 4);
    else while (read(1) < 0x80) count_down(100);
    read(0);
}
"""


@pytest.mark.parametrize(
    ("us", "verdict"), [(400, ["error"]), (900, ["inconclusive"]), (1400, ["inconclusive"]), (1900, []), (0, [])]
)
def test_a_counted_wait_for_a_conversion_is_an_estimate_but_polling_is_not(start, bench, us, verdict):
    bench.add(ADS1115())
    bench.allow("early-read")
    start(CONVERSION, case=us).run("3ms")
    assert [finding.severity for finding in bench.findings] == verdict


def test_a_stall_falls_before_each_transfer_of_a_controller(start, bench):
    points = []

    def stall(action):
        points.append(action)
        return 1_000_000 if len(points) == 2 else 0

    bench.add(ADS1115())
    bench.internals.firmware.stall = stall
    start(CONVERSION, case=900).run("3ms")
    first, second, _ = (sent.message for sent in bench.internals.trace.messages)
    assert points == ["starting an I²C transfer"] * 2
    assert second.start_ns - first.end_ns == pytest.approx(1_900_000, abs=10_000)
    bench.allow("early-read")


# CASE has the chip, and below it a counted wait in ms. With none, the firmware polls until the chip is done.
WORK = r"""
static void send(unsigned address, unsigned count, unsigned bytes) {
    i2c(START), i2c(ADDRESS | address << 1);
    while (count--) i2c(WRITE | (bytes >> 8 * count & 0xFF));
    i2c(STOP);
}
static unsigned fetch(unsigned address) {
    unsigned answered = (i2c(START), i2c(ADDRESS | address << 1 | 1) == ACK);
    unsigned byte = answered ? (i2c(READ_LAST), I2C_DATA | 0x100) : 0;
    i2c(STOP);
    return byte;
}
static int counts(void) { count_down(250 * ((CASE & 0xFFFF) ?: 3)); return CASE & 0xFFFF; }
int main(void) {
    CLOCK = 1000000;
    I2C_RATE = 100000;
    delay_us(400000);
    if (CASE >> 16 == 0) {
        send(0x60, 3, 0x601230);
        while (!counts() && !(fetch(0x60) & 0x80)) {}
        send(0x60, 2, 0x0123);
    } else if (CASE >> 16 == 1) {
        send(0x44, 2, 0x2400);
        while (!counts() && !fetch(0x44)) {}
        send(0x44, 2, 0x3041);
    } else if (CASE >> 16 == 3) {
        send(0x50, 2, 0x0011);
        while (!counts() && !fetch(0x50)) {}
        send(0x50, 2, 0x0122);
    } else {
        send(0x68, 2, 0x0E3C);
        while (!counts() && (send(0x68, 1, 0x0E), fetch(0x68) & 0x20)) {}
        send(0x68, 1, 0x11), fetch(0x68);
    }
}
"""


@pytest.mark.parametrize(
    ("number", "part", "rule", "needed_ms", "severity"),
    [(0, MCP4725, "busy", 50, "error"), (1, SHT31, "busy", 15, "warning"), (2, DS3231, "early-read", 200, "error")],
)
@pytest.mark.parametrize("share", [0.3, 0.7, 1.15, 1.6, 0])
def test_so_is_one_for_a_chips_other_work(start, bench, number, part, rule, needed_ms, severity, share):
    bench.add(part())
    bench.allow(rule)
    start(WORK, case=number << 16 | round(share * needed_ms)).run("800ms")
    verdicts = {0.3: [severity], 0.7: ["inconclusive"], 1.15: ["inconclusive"]}
    assert [finding.severity for finding in bench.findings if finding.rule == rule] == verdicts.get(share, [])


@pytest.mark.parametrize(("waited_ms", "verdict"), [(6, ["inconclusive"]), (8, []), (0, [])])
def test_so_is_one_for_an_eeproms_write_of_5_ms(start, bench, waited_ms, verdict):
    eeprom = bench.add(EEPROM24())
    start(WORK, case=3 << 16 | waited_ms).run("450ms")
    assert list(eeprom.memory[:2]) == [0x11, 0x22]
    assert [(finding.rule, finding.severity) for finding in bench.findings] == [("close-wait", s) for s in verdict]


BUSY = r"""
volatile unsigned ticks, copied, edges;
void SysTick_Handler(void) { if (++ticks % 7 == 0) { HIGH = 2; LOW = 2; } }
void IRQ0_Handler(void) { (void)RANG; }
void IRQ1_Handler(void) { edges++; }
__attribute__((noinline)) unsigned now(void) { return ticks; }
void delay(unsigned n) { unsigned start = now(); while (now() - start < n) {} }
int main(void) {
    SYST_RVR = 4321;
    SYST_CSR = 7;
    I2C_RATE = 400000;
    ENABLE_IRQ(1);
    for (unsigned round = 1;; round++) {
        i2c(START), i2c(ADDRESS | 0x91), i2c(READ), SAY = I2C_DATA, i2c(READ_LAST), i2c(STOP);
        delay(3);
        PWM = round << 16 | 7;
        SCRATCH = round, COPY_TO = (unsigned)&copied, ALARM = 133;
        while (copied != round) {}
        SAY = RANG;
        CLOCK = 48000000 + 1000003 * round;
        while (!(SYST_CSR >> 16)) {}
        if (round == 2) WATCH = 0;
        ASM("wfi");
        while (LEVELS & 1) {}
        delay_us(21);
        LOW = 1;
        SAY = SYST_CVR, SAY = edges;
    }
}
"""


@pytest.mark.parametrize(("cpu", "level"), [("m0+", "-Os"), ("m3", "-O0"), ("m4f", "-O2")])
def test_the_trace_is_the_same_with_the_shortcuts_on_and_off_and_in_any_steps(start, cpu, level):
    def trace(shortcuts, steps):
        bench = Bench()
        bench.add(LM75B())
        bench.i2c().stretch("77us", transfer=2)
        nets = [bench.internals.wire(name) for name in ("PA0", "PA1")]
        with start(BUSY, cpu, on=bench, flags=(level,), shortcuts=shortcuts) as mcu:
            for _ in range(steps):
                mcu.run(0.0028 / steps)
            messages = [(str(sent.message), sent.message.byte_ns) for sent in bench.internals.trace.messages]
            return mcu.uart, messages, [list(net.log) for net in nets]

    usual = trace(True, 1)
    assert len(usual[1]) >= 4
    assert trace(False, 1) == usual
    assert trace(True, 400) == usual


def test_an_idle_hour_of_pwm_passes_without_being_run(start, bench):
    mcu = start("int main(void) { PWM = 20 << 16 | 50; for (;;) {} }")
    mcu.pin("PA0")
    mcu.run("1h")
    assert len(bench.internals.wire("PA0").log) == pytest.approx(2 * 20_000 * 3600, abs=4)
