import pytest

from chipdouble import InputError
from chipdouble.devices import WS2812B
from support.pulse_codes import FIRST, V5, ATenth, digits, frame, pixel_widths, play
from support.waves import found


def test_green_comes_first_and_a_short_frame_leaves_the_rest(bench):
    strip = bench.add(WS2812B(count=3))
    assert strip.values["pixels"] == "000000 000000 000000"
    frame(bench, "102030 0000ff ff0000")
    assert strip.values["pixels"] == "201030 0000ff 00ff00"
    bench.wait("20ms")
    frame(bench, "00ff00")
    assert strip.outputs["PIXELS"].pixels == [[0xFF0000, 0x0000FF, 0x00FF00]]
    assert len(strip.outputs["PIXELS"].history) == 3
    assert not found(bench)


@pytest.mark.parametrize(("revision", "timing", "reset_ns"), [("first", FIRST, 50_000), ("V5", V5, 280_000)])
def test_the_colours_show_at_the_reset(bench, revision, timing, reset_ns):
    strip = bench.add(WS2812B(revision=revision))
    frame(bench, "0000ff", timing, reset_ns - 1)
    assert strip.values["pixels"] == "000000"
    bench.wait("1ns")
    assert strip.values["pixels"] == "0000ff"
    assert not found(bench)


@pytest.mark.parametrize(
    ("revision", "index", "limit", "beyond", "rule"),
    [
        ("first", 0, 250, -1, "high-too-short"),
        ("first", 0, 550, 1, "high-too-long"),
        ("first", 1, 700, -1, "low-too-short"),
        ("first", 2, 650, -1, "high-too-short"),
        ("first", 2, 950, 1, "high-too-long"),
        ("first", 3, 300, -1, "low-too-short"),
        ("V5", 0, 220, -1, "high-too-short"),
        ("V5", 0, 380, 1, "high-too-long"),
        ("V5", 1, 580, -1, "low-too-short"),
        ("V5", 2, 580, -1, "high-too-short"),
        ("V5", 2, 1000, 1, "high-too-long"),
        ("V5", 3, 580, -1, "low-too-short"),
    ],
)
def test_each_limit_from_both_sides(bench, revision, index, limit, beyond, rule):
    strip = bench.add(WS2812B(revision=revision))
    timing = list(V5 if revision == "V5" else FIRST)
    timing[index] = limit
    frame(bench, "a5a5a5", timing)
    assert strip.values["pixels"] == "a5a5a5" and not found(bench)
    timing[index] += beyond
    frame(bench, "a5a5a5", timing)
    assert found(bench) == {rule} and not strip.outputs["PIXELS"].certain
    frame(bench, "a5a5a5", V5)
    assert strip.outputs["LED1"].certain


@pytest.mark.parametrize(
    ("revision", "low_ns", "rules"),
    [("first", 5000, set()), ("first", 49_999, {"long-low (w)"}), ("V5", 279_999, set())],
)
def test_a_long_low_is_no_error(bench, revision, low_ns, rules):
    strip = bench.add(WS2812B(count=2, revision=revision))
    frame(bench, "0102", V5, low_ns)
    frame(bench, "03 040506", V5)
    assert strip.values["pixels"] == "020103 050406"
    assert found(bench) == rules


def test_a_reset_inside_a_pixel_tears_the_frame(bench):
    strip = bench.add(WS2812B(count=3))
    frame(bench, "111111 22", reset_ns=50_000)
    frame(bench, "2222 333333")
    assert strip.values["pixels"] == "222233 000000 000000"
    assert found(bench) == {"torn-frame"}


def test_a_reset_between_pixels_splits_it(bench):
    strip = bench.add(WS2812B(count=3))
    frame(bench, "111111", reset_ns=50_000)
    frame(bench, "222222 333333")
    assert strip.values["pixels"] == "222222 333333 000000"
    assert found(bench) == {"split-frame (w)"}


def test_v5_loses_a_frame_after_the_first_revisions_reset(bench):
    strip = bench.add(WS2812B(revision="v5"))
    frame(bench, "111111", V5, 60_000)
    frame(bench, "222222", V5)
    assert strip.values["pixels"] == "111111"
    assert found(bench) == {"reset-too-short (w)"}


@pytest.mark.parametrize(("reset_ns", "rules"), [(290_000, {"reset-too-short (?)"}), (320_000, set())])
def test_a_reset_that_rests_on_an_estimate_is_not_decided(bench, reset_ns, rules):
    bench.add(WS2812B(revision="V5"))
    bench.internals.set_leeway(ATenth())
    for _ in range(2):
        frame(bench, "000000", V5, reset_ns)
    assert found(bench) == rules


def test_the_rest_goes_to_the_next_strip(bench):
    near = bench.add(WS2812B(pins={"DOUT": "LINK"}))
    far = bench.add(WS2812B(count=2, pins={"DIN": "LINK"}))
    frame(bench, "010203 040506 070809")
    assert (near.values["pixels"], far.values["pixels"]) == ("020103", "050406 080709")
    assert not found(bench)
    frame(bench, "010203" * 4)
    assert [(finding.chip, finding.rule) for finding in bench.findings] == [(far.name, "frame-too-long")]


def test_a_host_on_dout_is_contention(bench):
    bench.add(WS2812B())
    bench.pin("DOUT").low()
    frame(bench, "010203 040506")
    assert "contention" in found(bench)


def test_each_led_has_a_current_and_a_history(bench):
    strip = bench.add(WS2812B(count=2, revision="V5"))
    frame(bench, "ffffff 003300", V5)
    assert strip.outputs["LED1"].history.peak_ma == pytest.approx(36)
    assert strip.outputs["LED2"].current_ma == pytest.approx(12 / 5)
    assert strip.values["supply_ma"] == pytest.approx(36 + 2.4 + 2 * 0.6)
    frame(bench, "ff0000 003300", V5)
    strip.outputs["LED1"].history.assert_levels([36, 12])
    assert len(strip.outputs["LED2"].history) == 2


def test_a_power_cut_loses_the_colours(bench):
    strip = bench.add(WS2812B())
    frame(bench, "ffffff")
    strip.vin = 0
    frame(bench, "ffffff")
    assert (strip.state, strip.outputs["LED1"].current_ma) == ("unpowered", 0)
    strip.vin = 5
    assert strip.values["pixels"] == "000000"
    frame(bench, "000001")
    assert strip.values["pixels"] == "000001" and not found(bench)


@pytest.mark.parametrize(("revision", "rules"), [("first", set()), ("V5", {"supply-range (w)"})])
def test_v5_needs_a_higher_supply(bench, revision, rules):
    bench.add(WS2812B(revision=revision, vin=3.6))
    assert found(bench) == rules


@pytest.mark.parametrize(
    ("widths", "rules"), [(pixel_widths(digits("010203")), {"unlatched-frame (?)"}), ([5000], {"high-too-long"})]
)
def test_what_is_left_at_the_end_is_judged(bench, widths, rules):
    strip = bench.add(WS2812B())
    play(bench, "DIN", 1, widths)
    strip.on_finish(bench.now_ns)
    assert found(bench) == rules


@pytest.mark.parametrize("arguments", [{"count": 0}, {"revision": "V4"}, {"colour_ma": 0}])
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        WS2812B(**arguments)


def test_a_run_may_end_in_an_animation(bench):
    strip = bench.add(WS2812B())
    frame(bench, "010203")
    play(bench, "DIN", 1, pixel_widths(digits("01")))
    strip.on_finish(bench.now_ns)
    assert found(bench) == {"unlatched-frame (w)"}


@pytest.mark.parametrize(
    ("lengths", "is_split"),
    [([1, 3, 2], True), ([1] * 6, True), ([4, 4, 1, 3], True), ([6, 6], False), ([4, 4, 4], False), ([6, 2], False)],
)
def test_several_stalls_between_pixels(bench, lengths, is_split):
    bench.add(WS2812B(count=6))
    for length in lengths:
        frame(bench, "010203" * length)
    assert found(bench) == ({"split-frame (w)"} if is_split else set())
