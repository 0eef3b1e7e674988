"""Pins on nets, and the kit's I²C wire on the bench's buses."""

import pytest

from chipdouble.devices import CAT4004, DS18B20, LM75B
from chipdouble.emulator import InputError

ACK, NACK, LOST, BUS_ERROR = 1, 2, 3, 4

THERMOMETER = r"""
int main(void) {
    if (CASE == 1) { for (;;) { while (!(LEVELS & 2)) {} HIGH = 1; while (LEVELS & 2) {} LOW = 1; } }
    if (CASE != 2) I2C_RATE = 100000;
    i2c(START);
    SAY = i2c(ADDRESS | 0x90);
    if (I2C_STATUS != ACK) return i2c(STOP);
    SAY = i2c(WRITE | 3);
    i2c(START), i2c(ADDRESS | 0x91), i2c(READ), SAY = I2C_DATA, i2c(READ_LAST), i2c(STOP);
    HIGH = 1;
}
"""


@pytest.fixture
def said(start):
    def said(case=0, duration="3ms"):
        mcu = start(THERMOMETER, case=case)
        mcu.run(duration)
        return [int(word) for word in mcu.uart.split()]

    return said


@pytest.mark.parametrize("arguments", [{}, {"bus": 3}, {"pins": {"SCL": "PA2", "SDA": "pa3"}}])
def test_the_only_bus_or_the_one_on_its_pins_serves_a_controller(bench, said, arguments):
    bench.add(LM75B(**arguments))
    assert said() == [ACK, ACK, 80]  # the LM75B's T_OS at power-on
    assert [str(sent.message).count("48") for sent in bench.internals.trace.messages] == [1, 1]


def test_of_two_buses_a_controller_gets_that_of_its_number(bench, said):
    bench.add(LM75B(bus=2, address=0x49))
    bench.add(LM75B(bus=1))
    assert said() == [ACK, ACK, 80]


@pytest.mark.parametrize(
    ("case", "pins", "why"),
    [(0, {"SCL": "PA3", "SDA": "PA2"}, "no chip's SCL and SDA are on its pins"), (2, {}, "no pins have been given")],
)
def test_a_controller_that_reaches_no_bus_says_why(bench, said, case, pins, why):
    bench.add(LM75B(pins=pins))
    assert said(case) == [NACK]
    assert why in next(finding.message for finding in bench.findings if finding.rule == "not-set-up")


@pytest.mark.parametrize(
    ("inject", "outcomes"),
    [
        (lambda bus: bus.nack(), [NACK]),
        (lambda bus: bus.nack(byte=1), [ACK, NACK]),
        (lambda bus: bus.lose_arbitration(), [LOST]),
        (lambda bus: bus.timeout(), [BUS_ERROR]),
        (lambda bus: bus.hold_sda_low(), []),
    ],
)
def test_the_benchs_faults_reach_the_controller(bench, said, inject, outcomes):
    bench.add(LM75B())
    inject(bench.i2c())
    assert said(duration="1.1s")[:2] == outcomes


@pytest.mark.parametrize("inject", [lambda bus: bus.stretch("1ms", byte=2), lambda bus: bus.hold_sda_low("1ms")])
def test_a_controller_waits_for_a_line_that_is_held(bench, said, edges, inject):
    bench.add(LM75B())
    inject(bench.i2c())
    done = edges("PA0")
    assert said() == [ACK, ACK, 80]
    assert done[0][0] == pytest.approx(1_000_000 + 5 * 90_000 + 25_000, abs=15_000)


def test_a_read_sees_a_net_at_that_instant_even_in_a_wait_that_is_skipped(bench, start, edges):
    followed = edges("PA0")
    mcu = start(THERMOMETER, case=1)
    mcu.pin("PA1").pwm("1kHz", 0.25)
    mcu.run("10.1ms")
    lags = [time % 250_000 for time, _ in followed[1:]]
    assert len(lags) == 20
    assert 0 < min(lags) <= max(lags) < 400


def test_a_chip_that_is_added_later_finds_the_pin_as_it_is(bench, start):
    mcu = start("int main(void) { HIGH = 1; }")
    mcu.run("1ms")
    chip = bench.add(CAT4004(pins={"EN": "PA0"}))
    mcu.run("1ms")
    assert chip.outputs["LED1"].current_ma > 20


@pytest.mark.parametrize("net", ["PA9", "GP16", "13"])
def test_a_pin_that_the_chip_lacks_is_refused(bench, start, net):
    bench.add(CAT4004(pins={"EN": net}))
    bench.allow("no-activity")
    with pytest.raises(InputError, match=f"on pin {net}, which the toy lacks"):
        start(THERMOMETER)


def test_a_bench_runs_one_at_a_time(start):
    with start(THERMOMETER), pytest.raises(InputError, match="one microcontroller at a time"):
        start(THERMOMETER)
    assert "running" in repr(start(THERMOMETER))


# CASE is when a bit is sampled, in µs after the fall; from 100 on, a counted loop times that.
ONE_WIRE = r"""
static void slot(unsigned low, unsigned rest) { LOW = 1; delay_us(low); LET_GO = 1; delay_us(rest); }
static void reset(void) {
    slot(490, 1), SAY = LEVELS & 1;
    delay_us(40), SAY = LEVELS & 1; /* as a poll does */
    delay_us(25), SAY = LEVELS & 1;
    delay_us(430);
}
static void send(unsigned byte) { for (int n = 0; n < 8; n++) byte >> n & 1 ? slot(3, 62) : slot(62, 5); }
static unsigned receive(unsigned us) {
    unsigned word = 0;
    for (int n = 0; n < 16; n++) {
        slot(2, us < 100 ? us - 4 : 0);
        if (us >= 100) count_down((us - 104) * 50 / 4);
        word |= (LEVELS & 1) << n;
        delay_us(60);
    }
    return word;
}
int main(void) {
    reset(), send(0xCC), send(0x44);
    ALARM = 750000;
    while (!RANG) {}
    reset(), send(0xCC), send(0xBE);
    SAY = receive(CASE);
}
"""


@pytest.mark.parametrize(("us", "verdict"), [(13, []), (17, ["error"]), (108, []), (113, ["inconclusive"])])
def test_bit_banged_1_wire_is_answered_and_its_samples_are_judged(bench, start, us, verdict):
    bench.add(DS18B20(pins={"DQ": "PA0"}, temperature=25.0625))
    bench.allow("late-sample")
    mcu = start(ONE_WIRE, case=us)
    mcu.run("760ms")
    assert [finding.severity for finding in bench.findings] == verdict
    if us != 17:
        assert mcu.uart == f"1 0 0 1 0 0 {0x0191} "
