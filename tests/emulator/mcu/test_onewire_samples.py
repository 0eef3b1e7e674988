"""Every kind of host tells a 1-Wire chip when it samples."""

import time

import pytest

from chipdouble import Bench
from chipdouble.devices import DS18B20
from support.onewire import verdicts

LATE = {("late-sample", "error")}
SKETCH = """
static void low(int us) { pinMode(2, OUTPUT); delayMicroseconds(us); pinMode(2, INPUT); }
void setup() { low(3); delayMicroseconds(%d); digitalRead(2); }
void loop() { delay(1); }
"""


def about_to_send(net):
    bench = Bench()
    bench.add(DS18B20(pins={"DQ": net}))
    bench.onewire().reset()
    bench.onewire().write([0x33])
    return bench


@pytest.mark.parametrize(("wait_us", "expected"), [(11, set()), (12, LATE)])
def test_an_avr_image(build, wait_us, expected):
    """The instructions between the delays take a quarter of a microsecond."""
    image = build.bare(
        f"DDRD = 4; _delay_us(3); DDRD = 0; _delay_us({wait_us}); GPIOR0 = PIND; _delay_us(9); GPIOR0 = PIND;"
    )
    bench = about_to_send("PD2")
    with bench.avr(image) as avr:
        avr.run("100us")
    assert verdicts(bench) == expected


@pytest.mark.parametrize(
    ("looks", "expected"),
    [
        ("_delay_us(40); while (PIND & 4) {} while (!(PIND & 4)) {}", set()),
        ("_delay_us(40); GPIOR0 = PIND;", {("early-presence-sample", "warning")}),
        ("_delay_us(5); GPIOR0 = PIND; _delay_us(90); GPIOR0 = PIND;", {("late-presence-sample", "warning")}),
    ],
    ids=["a poll", "one look", "after a look for a short"],
)
def test_an_avr_image_looks_for_a_presence_pulse(build, looks, expected):
    image = build.bare(f"DDRD = 4; _delay_us(500); DDRD = 0; {looks} _delay_us(480); DDRD = 4; _delay_us(5); DDRD = 0;")
    bench = Bench()
    bench.add(DS18B20(pins={"DQ": "PD2"}))
    with bench.avr(image) as avr:
        avr.run("2ms")
    assert verdicts(bench) == expected


def test_a_sketch_built_for_the_host(build):
    bench = about_to_send("D2")
    bench.run([build.host("#include <Arduino.h>" + SKETCH % 20, cpp=True), "2ms"], timeout=60)
    assert verdicts(bench) >= LATE


@pytest.mark.parametrize(("wait_s", "expected"), [(9e-6, set()), (11e-6, LATE)])
def test_a_gpio_character_device(wait_s, expected):
    bench = about_to_send("GPIO4")
    with bench.patched():
        from periphery import GPIO

        with GPIO("/dev/gpiochip0", 4, "high", drive="open_drain") as pin:
            pin.write(False)
            time.sleep(5e-6)
            pin.write(True)
            time.sleep(wait_s)
            pin.read()
    assert verdicts(bench) == expected
