"""A strip, a DHT22 and EasyScale, bit-banged by C on the host and by an AVR."""

import pytest

from chipdouble.devices import DHT22, TPS61165, WS2812B

# It reads the sensor, and shows the last three bytes of the reply as a pixel, and its acknowledged step as a current.
FIRMWARE = """
static unsigned char reply[5];

static void read_sensor(void) {
    DRIVE(DATA, 0); WAIT_US(1000); RELEASE(DATA);
    for (int bit = -2; bit < 40; bit++) {
        while (!READ(DATA)) WAIT_US(2);
        int polls = 0;
        for (; READ(DATA); polls++) WAIT_US(4);
        if (bit >= 0) reply[bit / 8] = reply[bit / 8] << 1 | (polls > 10);
    }
}

static void easyscale(unsigned char byte) {
    for (unsigned char mask = 0x80; mask; mask >>= 1) {
        DRIVE(CTRL, 0); WAIT_US(10); DRIVE(CTRL, byte & mask); WAIT_US(30); DRIVE(CTRL, 1); WAIT_US(10);
    }
    DRIVE(CTRL, 0); WAIT_US(10); RELEASE(CTRL); WAIT_US(10);
}

static void work(void) {
    DRIVE(DIN, 0);
    read_sensor();
    DRIVE(CTRL, 0); WAIT_US(3000); DRIVE(CTRL, 1); WAIT_US(150); DRIVE(CTRL, 0); WAIT_US(300); DRIVE(CTRL, 1);
    WAIT_US(10);
    easyscale(0x72);
    easyscale(0x80 | 14);
    if (READ(CTRL)) return;
    for (unsigned char index = 2; index < 5; index++)
        for (unsigned char mask = 0x80; mask; mask >>= 1) {
            if (reply[index] & mask) ONE(); else ZERO();
        }
    WAIT_US(8000);
}
"""
ON_THE_HOST = """
#include "chipdouble.h"
#define DRIVE(net, level) chipdouble_pin_set(#net, !!(level))
#define RELEASE(net) chipdouble_pin_release(#net)
#define READ(net) chipdouble_pin_get(#net)
#define WAIT_US(us) chipdouble_delay_us(us)
#define BIT(high, low) (DRIVE(DIN, 1), chipdouble_delay_ns(high), DRIVE(DIN, 0), chipdouble_delay_ns(low))
#define ONE() BIT(800, 450)
#define ZERO() BIT(400, 850)
"""
ON_AN_AVR = """
enum { DATA = 4, CTRL = 8, DIN = 16 };
#define DRIVE(pin, level) do { if (level) PORTD |= pin; else PORTD &= ~pin; DDRD |= pin; } while (0)
#define RELEASE(pin) (DDRD &= ~pin)
#define READ(pin) (PIND & pin)
#define WAIT_US(us) _delay_us(us)
#define BIT(cycles) __asm__ volatile("sbi 11, 4\\n.rept " #cycles "\\nnop\\n.endr\\ncbi 11, 4\\n.rept 12\\nnop\\n.endr")
#define ONE() BIT(11)
#define ZERO() BIT(4)
"""


@pytest.mark.parametrize("host", ["c", "avr"])
def test_one_firmware_drives_all_three(bench, build, host):
    nets = {"DATA": "PD2", "CTRL": "PD3", "DIN": "PD4"} if host == "avr" else {}

    def wired(pin):
        return {pin: nets.get(pin, pin)}

    bench.add(DHT22(temperature=26.9, humidity=65.8, pins=wired("DATA")))
    driver = bench.add(TPS61165(rset=1, pull_up=True, pins=wired("CTRL")))
    strip = bench.add(WS2812B(pins=wired("DIN")))
    if host == "avr":
        bench.avr(build.bare("work();", ON_AN_AVR + FIRMWARE)).run("20ms")
    else:
        bench.run([build.host(ON_THE_HOST + FIRMWARE + "int main(void) { work(); return 0; }\n")])
    assert strip.values["pixels"] == "0d01a2"
    assert driver.outputs["LED"].current_ma == 50
    assert not bench.findings
