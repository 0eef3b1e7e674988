"""Expected values are from the SSD1306 datasheet."""

import json
import random

import pytest

from chipdouble.devices import SSD1306
from chipdouble.emulator import Bench, InputError
from support import CAPTURES, needs_captures
from support.expanders import errors, replayed, rules

ADDRESS = 0x3C
UPRIGHT = (0xA1, 0xC8)
LIGHT_UP = (0x8D, 0x14, 0xAF)


def command(bench, *code):
    bench.i2c().write(ADDRESS, [0x00, *code])


def data(bench, *octets):
    bench.i2c().write(ADDRESS, [0x40, *octets])


def lit(chip):
    return {(x, y) for y, row in enumerate(chip.pixels) for x, pixel in enumerate(row) if pixel}


def cleared(bench, *code, **arguments):
    chip = bench.add(SSD1306(**arguments))
    command(bench, 0x20, 0x00)
    data(bench, *bytes(1024))
    command(bench, *code)
    return chip


@pytest.fixture
def chip(bench):
    chip = cleared(bench, *UPRIGHT, *LIGHT_UP)
    bench.wait("100ms")
    return chip


def test_it_is_dark_without_the_charge_pump(bench):
    chip = cleared(bench, 0xA5, 0xAF)
    bench.check()
    assert (lit(chip), len(chip.pixels), len(chip.pixels[0]), rules(bench)) == (set(), 64, 128, ["charge-pump"])
    command(bench, 0x8D, 0x14)
    bench.wait("100ms")
    assert not chip.outputs["OLED"].certain
    command(bench, 0xAF)
    assert (len(lit(chip)), chip.outputs["OLED"].certain) == (128 * 64, True)


@pytest.mark.parametrize(("wait", "found"), [("99ms", ["uncertain-value"]), ("100ms", [])])
def test_the_panel_lights_only_100_ms_after_it_is_turned_on(bench, wait, found):
    chip = cleared(bench, 0xA5, *LIGHT_UP)
    bench.wait(wait)
    assert len(lit(chip)) == 128 * 64
    bench.check()
    assert rules(bench) == found


def test_an_external_supply_needs_no_pump(bench):
    chip = cleared(bench, 0xA7, 0xAF, external_vcc=True)
    assert (len(lit(chip)), chip.state) == (128 * 64, "starting")
    bench.wait("100ms")
    assert (chip.state, rules(bench)) == ("active", [])


@pytest.mark.parametrize(
    ("code", "places"),
    [
        ((0x20, 0, 0x21, 2, 3, 0x22, 1, 2), [(2, 8), (3, 8), (2, 16), (3, 16), (2, 8)]),
        ((0x20, 1, 0x21, 2, 3, 0x22, 1, 2), [(2, 8), (2, 16), (3, 8), (3, 16), (2, 8)]),
        ((0x20, 2, 0xB2, 0x0E, 0x17), [(126, 16), (127, 16), (0, 16), (1, 16), (2, 16)]),
    ],
)
def test_addressing_modes(bench, chip, code, places):
    command(bench, *code)
    for bit, (x, y) in enumerate(places):
        data(bench, 1 << bit)
        assert chip.pixels[y + bit][x]
    assert (len(lit(chip)), rules(bench)) == (len(set(places)), [])


def test_a_window_in_page_mode_fills_one_page(bench, chip):
    command(bench, 0x20, 2, 0x21, 0, 127, 0x22, 0, 7)
    data(bench, *[0xFF] * 1024)
    assert ({y for _, y in lit(chip)}, rules(bench)) == (set(range(8)), ["addressing-mode"])


@pytest.mark.parametrize(
    ("code", "place"),
    [
        ((), (5, 1)),
        ((0xA0,), (5, 1)),  # it acts only on later data
        ((0xC0,), (5, 62)),
        ((0x48,), (5, 57)),  # table 10-2 (c): RAM1 on COM6
        ((0xD3, 8), (5, 57)),  # (b): on COM6
        ((0xA8, 47), (5, 17)),  # (d): on COM46
        ((0xA8, 47, 0xD3, 8), (5, 9)),  # (e): on COM54
        ((0xDA, 0x32), (5, 0)),  # table 10-3, 8
        ((0xDA, 0x02), (5, 2)),  # 3: ROW1 on COM62
    ],
)
def test_the_mapping_of_rows(bench, chip, code, place):
    data(bench, 0, 0, 0, 0, 0, 0x02)
    command(bench, *code)
    assert lit(chip) == {place}


def test_segments_are_mirrored_after_reset_and_zoom_doubles_rows(bench):
    chip = cleared(bench, 0xC8, 0xD6, 0x01, *LIGHT_UP)
    data(bench, 0x02)
    assert lit(chip) == {(127, 2), (127, 3)}


def test_control_bytes(bench, chip):
    bench.i2c().write(ADDRESS, [0x80, 0x81, 0x80, 0x12, 0xC0, 0x01, 0x40, 0x02, 0x80])
    assert (chip.values["contrast"], lit(chip), rules(bench)) == (0x12, {(0, 0), (1, 1), (2, 7)}, [])


def test_ram_is_not_known_until_it_is_written_and_outlasts_only_a_reset(bench, chip):
    data(bench, 0x01)
    bench.pin("RES").pulse(low="3us")
    assert (lit(chip), chip.values["contrast"]) == (set(), 0x7F)
    command(bench, *UPRIGHT, *LIGHT_UP)
    bench.wait("100ms")
    assert (lit(chip), chip.outputs["OLED"].certain, rules(bench)) == ({(0, 0)}, True, [])
    chip.vin = 0
    chip.vin = 3.3
    command(bench, *LIGHT_UP)
    bench.wait("100ms")
    assert not chip.outputs["OLED"].certain
    bench.pin("RES").pulse(low="2999ns")
    assert rules(bench) == ["low-too-short"]


@pytest.mark.parametrize(
    ("message", "found"),
    [
        ([0xAF], ["control-byte"]),
        ([0x00, 0xFF], ["unknown-command"]),
        ([0x00, 0x20, 3], ["invalid-value"]),
        ([0x00, 0xA8, 14], ["invalid-value"]),
        ([0x00, 0xA8, 15], []),
        ([0x00, 0xD9, 0x10], ["invalid-value"]),
        ([0x00, 0x26, 0, 3, 0, 2, 0, 0xFF], ["invalid-value"]),
        ([0x00, 0xA3, 1, 64, 0x29, 0, 0, 0, 7, 1, 0x2F], ["invalid-value"]),
        ([0x00, 0x2F], ["no-scroll-setup"]),
        ([0x00, 0x2E, 0xE3], []),
        ([0x00, 0x8D, 0x04], ["reserved-value"]),
        ([0x80, 0x81, 0x40, 0x00], ["short-frame"]),
        ([0x00, 0x23, 0x20], ["not-modelled"]),
    ],
)
def test_misuse(bench, chip, message, found):
    bench.i2c().write(ADDRESS, message)
    assert rules(bench) == found


def test_a_probe_is_no_read(bench, chip):
    bench.i2c().read(ADDRESS, 1)
    assert rules(bench) == []
    bench.i2c().write_read(ADDRESS, [0x40], 1)
    assert rules(bench) == ["unreadable"]


@pytest.mark.parametrize(("height", "off", "on"), [(64, 0x46, 0x06), (32, 0x43, 0x03)])
def test_the_status_is_that_by_which_onebitdisplay_knows_a_module(bench, height, off, on):
    bench.add(SSD1306(height=height))
    assert bench.i2c().read(ADDRESS, 1)[0] == off
    command(bench, *LIGHT_UP)
    assert bench.i2c().read(ADDRESS, 1)[0] == on


@pytest.mark.parametrize(
    ("code", "place"),
    [((0x26, 0, 0, 0, 7, 0, 0xFF), (10, 0)), ((0x27, 0, 1, 0, 7, 0, 0xFF), (0, 0)), ((0x2A, 0, 0, 0, 7, 2), (118, 44))],
)
def test_ten_steps_of_a_scroll(bench, chip, code, place):
    data(bench, 0x01)
    command(bench, *code, 0x2F)
    bench.wait(10.5 * 5 * 54 * 64 / 370e3)
    assert (lit(chip), chip.outputs["OLED"].certain) == ({place}, False)


def test_a_scroll_forbids_writes_and_spoils_the_ram(bench, chip):
    command(bench, 0x26, 0, 0, 7, 0, 0, 0xFF, 0x2F)
    bench.wait("24h")
    assert len(chip.outputs["OLED"].history) < 5
    data(bench, 0x01)
    command(bench, 0x2E, 0x21, 0, 127)
    assert (chip.outputs["OLED"].certain, rules(bench)) == (False, ["while-scrolling"])
    data(bench, *bytes(128))
    assert chip.outputs["OLED"].certain


def test_a_size_that_no_module_has():
    with pytest.raises(InputError, match="no panel of 128 × 48; the sizes are 128 × 64"):
        SSD1306(height=48)


def dots(width, height):
    dice = random.Random(width * height)
    return {(0, 0), (width - 1, height - 1), *((dice.randrange(width), dice.randrange(height)) for _ in range(40))}


@pytest.mark.parametrize(("width", "height"), [(128, 64), (128, 32), (96, 16), (64, 48), (64, 32)])
def test_luma_sends_a_vcomh_level_that_the_table_lacks(bench, width, height):
    chip = bench.add(SSD1306(width=width, height=height))
    with bench.patched():
        from luma.core.interface.serial import i2c
        from luma.core.render import canvas
        from luma.oled.device import ssd1306

        device = ssd1306(i2c(port=1, address=ADDRESS), width=width, height=height)
        with canvas(device) as draw:
            draw.point(sorted(dots(width, height)), fill="white")
        bench.wait("100ms")
        assert (lit(chip), chip.outputs["OLED"].certain) == (dots(width, height), True)
        device.cleanup()
        device.cleanup = lambda: None  # luma also calls it when Python exits
    assert [finding.message[:19] for finding in bench.findings] == ["VCOMH level (db 40)"]


@pytest.mark.parametrize(("width", "height"), [(128, 64), (128, 32), (72, 40), (64, 48)])
def test_adafruits_driver_sends_a_command_that_the_table_lacks(bench, width, height):
    chip = bench.add(SSD1306(width=width, height=height))
    with bench.patched():
        import adafruit_ssd1306

        oled = adafruit_ssd1306.SSD1306_I2C(width, height, bench.busio_i2c())
        for x, y in dots(width, height):
            oled.pixel(x, y, 1)
        oled.show()
    bench.wait("100ms")
    assert (lit(chip), chip.outputs["OLED"].certain) == (dots(width, height), True)
    assert [finding.message[:4] for finding in bench.findings] == ["0xad"]


def test_adafruits_page_addressing_leaves_the_chip_in_horizontal_mode(bench):
    chip = bench.add(SSD1306())
    with bench.patched():
        import adafruit_ssd1306

        adafruit_ssd1306.SSD1306_I2C(128, 64, bench.busio_i2c(), page_addressing=True)
    assert (chip.registers["ADDRESSING"], rules(bench)) == (0, ["reserved-value", "addressing-mode"])


def test_a_capture_that_opens_inside_a_command(tmp_path):
    bench = replayed(tmp_path, ["S 3cw 80 cf P", "S 3cw 00 b1 02 10 P", "S 3cw 40 01 P"], SSD1306())
    chip = bench.chips["SSD1306"]
    assert (chip.outputs["OLED"].certain, lit(chip), errors(bench)) == (False, {(2, 8)}, [])


LETTER_T = ["##############", "##..........##", "##..........##", "######..######"]
REAL_CAPTURE = CAPTURES / "sigrok" / "ssd1306" / "ssd1306-i2c.sr"


def has_shown_the_t(chip):
    """In the top left corner, at some time."""
    pictures = (span.peek().value.text_rows() for span in chip.outputs["OLED"].history)
    return any([row[:14] for row in rows[:4]] == LETTER_T for rows in pictures)


@needs_captures
def test_the_real_capture_shows_an_upright_t(bench):
    chip = bench.add(SSD1306())
    bench.replay(REAL_CAPTURE)
    assert has_shown_the_t(chip)


class WithoutSegmentRemap(SSD1306):
    def take_data(self, byte, now):
        self.fields.put("SEGMENT_REMAP", 0, now)
        super().take_data(byte, now)


class WithBitsReversed(SSD1306):
    def take_data(self, byte, now):
        super().take_data(int(f"{byte:08b}"[::-1], 2), now)


@needs_captures
def test_its_messages_do_not_show_that_on_a_wrong_model():
    """They are sent until the right model has the letter, which takes a fraction of a replay's time."""
    benches = [Bench(i2c_hz="400kHz") for _ in range(3)]
    parts = (SSD1306, WithoutSegmentRemap, WithBitsReversed)
    chips = [bench.add(part()) for bench, part in zip(benches, parts, strict=True)]
    for message in json.loads(REAL_CAPTURE.with_suffix(".sr.answer.json").read_text())["messages"]:
        if message["address"] != ADDRESS or message["read"]:
            continue
        for bench in benches:
            bench.i2c().write(ADDRESS, bytes.fromhex(message["data"]))
        if [row[:14] for row in chips[0].outputs["OLED"].peek().value.text_rows()[:4]] == LETTER_T:
            break
    assert [has_shown_the_t(chip) for chip in chips] == [True, False, False]
