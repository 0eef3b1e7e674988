"""Single-wire parts, bit-banged by an image whose instructions' time is an estimate."""

import pytest

from chipdouble.devices import DHT22, DS18B20, DS2431, WS2812B
from support.onewire import verdicts

# CASE has the job, and below it the turns of a counted loop. A turn takes 60 ns at the least and 160 ns at the most.
FIRMWARE = r"""
static void low(unsigned us) { LOW = 1; delay_us(us); LET_GO = 1; }
static void write(unsigned byte) {
    for (int bit = 0; bit < 8; bit++) { delay_us(65); low(byte >> bit & 1 ? 5 : 62); }
}
static unsigned read(void) {
    unsigned byte = 0;
    for (int bit = 0; bit < 8; bit++) { delay_us(65); low(6); delay_us(3); byte |= (LEVELS & 1) << bit; }
    return byte;
}
static void command(unsigned code) { delay_us(65); low(490); delay_us(490); write(0xCC); write(code); }
static void nine_bits(void) { command(0x4E); write(0); write(0); write(0x1F); }
static void say_temperature(void) { command(0xBE); SAY = read(); }
static void dht(void) {
    unsigned word = 0;
    low(1000);
    for (int bit = -2; bit < 16; bit++) {
        while (!(LEVELS & 1)) {}
        unsigned rose = MICROS;
        while (LEVELS & 1) {}
        word = word << 1 | (MICROS - rose > 48);
    }
    SAY = word & 0xFFFF;
}
static void pixel(unsigned grb) {
    for (unsigned mask = 1 << 23; mask; mask >>= 1) {
        if (grb & mask) ASM("str %1, [%0, #4]\n.rept 35\nnop\n.endr\nstr %1, [%0]" :: "l"(&LOW), "l"(1));
        else ASM("str %1, [%0, #4]\n.rept 16\nnop\n.endr\nstr %1, [%0]" :: "l"(&LOW), "l"(1));
        delay_us(1);
    }
}
int main(void) {
    unsigned turns = CASE & 0xFFFFFF;
    switch (CASE >> 24) {
    case 0: nine_bits(); command(0x44); count_down(turns); HIGH = 1; delay_us(94000); say_temperature(); break;
    case 1: nine_bits(); command(0x44); count_down(turns); say_temperature(); break;
    case 2:
        command(0x0F);
        for (int byte = 0; byte < 10; byte++) write(0);
        command(0x55); write(0); write(0); write(7); count_down(turns); SAY = read();
        break;
    case 3: dht(); break;
    case 4: pixel(0x102030); break;
    case 5: delay_us(100); LOW = 1; count_down(turns); LET_GO = 1; delay_us(490); write(0xCC); break;
    }
    for (;;) {}
}
"""
JOBS = ["strong pull-up", "conversion", "programming", "dht", "pixel", "reset"]


@pytest.fixture
def run(start):
    def run(job, duration, turns=0):
        with start(FIRMWARE, case=JOBS.index(job) << 24 | turns) as mcu:
            mcu.run(duration)
            return mcu.uart.split()

    return run


def only(rule, severity):
    return {(rule, severity)} if severity else set()


@pytest.mark.parametrize(
    ("turns", "severity"), [(20, None), (100, "inconclusive"), (140, "inconclusive"), (200, "error")]
)
def test_a_counted_wait_for_the_strong_pull_up(bench, run, turns, severity):
    bench.add(DS18B20(parasite=True, temperature=1, pins={"DQ": "PA0"}))
    assert run("strong pull-up", "110ms", turns) == ["80" if severity == "error" else "16"]
    assert verdicts(bench) == only("no-strong-pull-up", severity)
    bench.allow("no-strong-pull-up")


@pytest.mark.parametrize(("turns", "severity"), [(1_300_000, "inconclusive"), (1_600_000, None)])
def test_a_counted_wait_for_a_conversion(bench, run, turns, severity):
    bench.add(DS18B20(temperature=1, pins={"DQ": "PA0"}))
    assert run("conversion", "150ms", turns) == ["16"]
    assert verdicts(bench) == only("early-read", severity)


@pytest.mark.parametrize(
    ("turns", "severity"), [(50_000, "error"), (100_000, "inconclusive"), (140_000, "inconclusive"), (170_000, None)]
)
def test_a_counted_wait_for_programming(bench, run, turns, severity):
    bench.add(DS2431(pins={"DQ": "PA0"}))
    assert run("programming", "35ms", turns) == ["255" if severity == "error" else "170"]
    assert verdicts(bench) == only("wire-not-idle", severity)
    bench.allow("wire-not-idle")


@pytest.mark.parametrize(
    ("turns", "severity"), [(8_100, "inconclusive"), (15_900, "inconclusive"), (16_100, "warning")]
)
def test_a_counted_reset_under_parasite_power_may_last_960_us(bench, run, turns, severity):
    bench.add(DS18B20(parasite=True, pins={"DQ": "PA0"}))
    run("reset", "3ms", turns)
    assert verdicts(bench) == only("reset-too-long", severity)


def test_a_dht22(bench, run):
    bench.add(DHT22(humidity=65.8, pins={"DATA": "PA0"}))
    assert run("dht", "7ms") == ["658"]
    assert not bench.findings


def test_pixels_that_instructions_time_are_never_a_pass(bench, run):
    strip = bench.add(WS2812B(pins={"DIN": "PA0"}))
    run("pixel", "1ms")
    assert strip.values["pixels"] == "201030"
    assert {severity for _, severity in verdicts(bench)} == {"inconclusive"}
