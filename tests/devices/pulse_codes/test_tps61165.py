import pytest

from chipdouble.devices import TPS61165
from support.pulse_codes import ATenth, easyscale_ns, play, recording, replayed
from support.waves import found, hold

DETECTION = [150_000, 300_000, 10_000]  # high, low, high
TABLE_3 = [0, *range(5, 39, 3), *range(44, 105, 6), *range(116, 201, 12)]


@pytest.fixture
def chip(bench):
    """With 1 Ω, a millivolt at FB is a milliamp."""
    return bench.add(TPS61165(rset=1))


@pytest.fixture
def led(bench, chip):
    """In EasyScale mode, after soft start."""
    play(bench, "CTRL", 1, DETECTION)
    bench.settle()
    return chip.outputs["LED"]


def command(bench, *words, **timing):
    play(bench, "CTRL", 0, easyscale_ns(*words, **timing))


def test_it_lights_after_soft_start_and_goes_dark_after_t_off(bench, chip):
    hold(bench, "CTRL", 1, "6815us")
    assert chip.state == "starting"
    bench.wait("1us")
    assert (chip.outputs["LED"].current_ma, chip.values["mode"]) == (200, "PWM")
    hold(bench, "CTRL", 0, "2499us")
    assert chip.state == "active"
    bench.wait("1us")
    assert chip.state == "shutdown" and not found(bench)


@pytest.mark.parametrize(("hz", "rules"), [(20e3, set()), (100e3, set()), (101e3, {"pwm-frequency (w)"})])
def test_pwm_scales_the_current(bench, chip, hz, rules):
    bench.pin("CTRL").pwm(hz, 0.25)
    bench.wait("1h")
    assert chip.outputs["LED"].current_ma == pytest.approx(50, rel=1e-3)
    assert chip.outputs["LED"].duty == 1 and found(bench) == rules


def test_slow_pwm_may_select_easyscale(bench, chip):
    bench.pin("CTRL").pwm("5kHz", 0.1)
    bench.wait("20ms")
    assert found(bench) == {"detect-too-short"} and not chip.outputs["LED"].certain


def test_every_step(bench, led):
    assert led.current_ma == 200
    for step in reversed(range(32)):
        command(bench, 0x72, step)
        assert led.current_ma == TABLE_3[step]
    assert not found(bench)
    command(bench, 0x72, 1)
    assert found(bench) == {"up-from-zero (w)"}


@pytest.mark.parametrize(("rset", "rules"), [(0.21, set()), (0.2, {"current-limit (w)"})])
def test_the_switch_limits_the_current(bench, rset, rules):
    chip = bench.add(TPS61165(rset=rset))
    hold(bench, "CTRL", 1, "10ms")
    assert found(bench) == rules and chip.outputs["LED"].certain == (not rules)


@pytest.mark.parametrize(("corner", "millivolts"), [("min", [196, 47, 17]), ("max", [204, 53, 23])])
def test_corners(bench, corner, millivolts):
    chip = bench.add(TPS61165(rset=1, corner=corner))
    play(bench, "CTRL", 1, [*DETECTION[:2], 7_000_000])
    for step, expected in zip((31, 14, 6), millivolts, strict=True):
        command(bench, 0x72, step)
        assert chip.values["fb_mv"] == expected


@pytest.mark.parametrize(
    ("high_us", "low_us", "mode", "rules"),
    [
        (100, 260, "EasyScale", set()),
        (740, 260, "EasyScale", set()),
        (100, 2000, "EasyScale", set()),
        (99, 260, "EasyScale", {"detect-too-early"}),
        (741, 260, "EasyScale", {"detect-too-late"}),
        (100, 259, "PWM", {"detect-too-short"}),
        (100, 161, "PWM", {"detect-too-short"}),
        (100, 160, "PWM", set()),
        (950, 160, "PWM", set()),
        (1001, 260, "PWM", set()),
    ],
)
def test_the_detection_window(bench, chip, high_us, low_us, mode, rules):
    play(bench, "CTRL", 1, [high_us * 1000, low_us * 1000, 10_000_000])
    assert (chip.values["mode"], found(bench)) == (mode, rules)
    assert chip.outputs["LED"].certain == (not rules)


@pytest.mark.parametrize("wait", ["150us", "10ms"])
def test_a_command_without_detection_is_taken_for_pwm(bench, chip, wait):
    hold(bench, "CTRL", 1, wait)
    command(bench, 0x72, 3)
    bench.settle()
    assert chip.outputs["LED"].current_ma == 200 and found(bench) == {"not-detected"}


@pytest.mark.parametrize(
    ("legal", "broken", "rule"),
    [
        ({"short": 2000, "long": 4000}, {"short": 1999, "long": 4000}, "high-too-short"),
        ({"long": 20_000}, {"long": 19_999}, "bit-ratio"),
        ({"short": 180_000, "long": 360_000}, {"long": 360_001}, "low-too-long"),
        ({"end": 2000}, {"end": 1999}, "low-too-short"),
        ({"end": 360_000}, {"end": 360_001}, "low-too-long"),
        ({"start": 2000}, {"start": 1999}, "high-too-short"),
    ],
)
def test_each_limit_from_both_sides(bench, led, legal, broken, rule):
    command(bench, 0x72, 1, **legal)
    assert led.current_ma == 5 and not found(bench)
    bench.wait("1ms")
    command(bench, 0x72, 2, **broken)
    assert found(bench) == {rule} and not led.certain
    bench.wait("1ms")
    command(bench, 0x72, 3)
    assert led.certain and led.current_ma == 11


def test_without_the_end_of_stream_the_last_bit_never_ends(bench, led):
    play(bench, "CTRL", 0, easyscale_ns(0x72, 1)[:-2])
    bench.settle()
    assert found(bench) == {"unfinished-word"} and not led.certain


@pytest.mark.parametrize("words", [(0x58, 0x72), (0x72, 0x21)])
def test_another_address_changes_nothing(bench, led, words):
    command(bench, *words)
    assert led.peek().current_ma == 200 and found(bench) == {"wrong-address"}


def ask_for_acknowledge(bench):
    play(bench, "CTRL", 0, easyscale_ns(0x72, 0x80 | 14, end=2000)[:-1])


def test_the_acknowledge(bench, led):
    ask_for_acknowledge(bench)
    bench.pin("CTRL").release()
    bench.wait("511us")
    assert bench.pin("CTRL").read() == 0
    bench.wait("1us")
    assert bench.pin("CTRL").read() == 1
    bench.wait("5ms")
    assert led.current_ma == 50
    command(bench, 0x72, 1)
    assert led.current_ma == 5 and not found(bench)


@pytest.mark.parametrize(
    ("low_us", "rules"), [(10, {"ack-unseen (?)"}), (300, set()), (514, set()), (520, {"ack-too-long"})]
)
def test_a_captured_acknowledge_is_compared(tmp_path, low_us, rules):
    widths = [3_000_000, *DETECTION, *easyscale_ns(0x72, 0x80 | 14)[:-2], 1000 * low_us, 9_000_000]
    bench = replayed(TPS61165(), recording("CTRL", 0, widths).save(tmp_path / "ctrl.vcd"))
    assert found(bench) == rules


def test_the_host_may_not_hold_ctrl_beyond_the_acknowledge(bench, led):
    ask_for_acknowledge(bench)
    bench.wait("513us")
    bench.pin("CTRL").release()
    assert found(bench) == {"ack-too-long"}


def test_the_host_must_hold_ctrl_until_the_acknowledge_begins(bench, led):
    command(bench, 0x72)
    command(bench, 0x80, end=1999)
    assert bench.pin("CTRL").read() == 1 and found(bench) == {"low-too-short"}


def test_a_push_pull_host_fights_the_acknowledge_and_may_talk_over_it(bench, led):
    ask_for_acknowledge(bench)
    hold(bench, "CTRL", 1, "10us")
    assert found(bench) == {"contention"}
    command(bench, 0x72, 1, short=2000, long=4000)
    bench.settle()
    assert led.current_ma == 50 and found(bench) == {"contention", "ack-overrun"}


def test_the_step_outlasts_a_shutdown_but_not_a_power_cut(bench, chip, led):
    command(bench, 0x72, 14)
    play(bench, "CTRL", 0, [2_500_000, *DETECTION[:2], 7_000_000])
    assert led.current_ma == 50
    chip.vin = 2.1
    assert chip.state == "unpowered"
    chip.vin = 3.6
    play(bench, "CTRL", 1, [*DETECTION[:2], 7_000_000])
    assert (led.current_ma, chip.values["mode"]) == (200, "EasyScale")


def test_a_low_that_may_be_no_shutdown(bench, chip):
    play(bench, "CTRL", 1, [10_000_000, 2_000_000, 1000])
    assert found(bench) == {"short-shutdown (w)"}


def test_in_easyscale_mode_it_is_an_error(bench, led):
    play(bench, "CTRL", 0, [2_000_000, 1_000_000])
    assert found(bench) == {"low-too-long"}


@pytest.mark.parametrize(("long_ns", "rules"), [(21_000, {"bit-ratio (?)"}), (30_000, set()), (14_000, {"bit-ratio"})])
def test_a_ratio_that_rests_on_an_estimate_is_not_decided(bench, led, long_ns, rules):
    bench.internals.set_leeway(ATenth())
    command(bench, 0x72, 1, long=long_ns)
    assert found(bench) == rules


def test_an_open_string_latches_and_heat_does_not(bench, chip, led):
    chip.temperature = 161
    chip.temperature = 146
    assert chip.state == "fault"
    chip.temperature = 145
    bench.settle()
    assert led.current_ma == 200
    chip.set(LED="open")
    chip.set(LED="ok")
    assert (chip.state, led.current_ma) == ("fault", 0)
    play(bench, "CTRL", 0, [2_500_000, 7_000_000])
    assert led.current_ma == 200


@pytest.mark.parametrize(
    ("level", "widths", "milliamps", "rules"),
    [
        (0, [3_000_000, *DETECTION, *easyscale_ns(0x72, 14)], 50, set()),
        (1, [5000, *easyscale_ns(0x72, 3)[6:], *easyscale_ns(0x72, 14)], 50, set()),
        (1, [5000, *easyscale_ns(0x72), *easyscale_ns(0x80 | 14, end=400_000)], 50, set()),
        (1, [5000, *[30_000, 20_000] * 100], 200, set()),
        (1, [5000, *easyscale_ns(0x72, 3)[6:]], None, {"unknown-start (?)"}),
    ],
)
def test_a_capture_may_open_anywhere(tmp_path, level, widths, milliamps, rules):
    chip = TPS61165(rset=1)
    bench = replayed(chip, recording("CTRL", level, widths).wait(8000).save(tmp_path / "ctrl.vcd", "1 MHz"))
    chip.on_finish(bench.now_ns)
    assert (chip.values["fb_mv"], found(bench)) == (milliamps, rules)
