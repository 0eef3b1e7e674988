"""Both MC34844s: the on-time, the end of a run, the tables' corners, and captures that open in mid-operation."""

import pytest
from pytest import approx

from chipdouble.devices import MC34844, MC34844A
from chipdouble.emulator import Bench
from support.mc34844 import lit, write
from support.waves import Wave, bus, currents, found, hold, software_pwm

both = pytest.mark.parametrize("part", [MC34844, MC34844A])


# The load.


@pytest.mark.parametrize(("vin", "overloaded"), [(8.71, False), (8.69, True)])
@pytest.mark.parametrize("dimmed_by", ["pin", "DPWM"])
def test_the_switch_is_judged_in_the_on_time(bench, vin, overloaded, dimmed_by):
    chip = bench.add(MC34844(vin=vin))  # 500 mA at 39.15 V and 90 % is 2.5 A at 8.7 V
    write(bench, 0x077F if dimmed_by == "DPWM" else 0x07FF)
    bench.pin("PWM").pwm(110, 0.5 if dimmed_by == "pin" else 1)
    bench.wait("100ms")
    assert (chip.state, chip.outputs["I0"].certain) == ("active", not overloaded)
    assert found(bench) == ({"boost-overload (w)"} if overloaded else set())


@pytest.mark.parametrize(
    ("pair", "undo", "rule"), [(0xFAFF, 0xFA20, "boost-overload (w)"), (0x0501, 0x050C, "pwm-frequency (w)")]
)
@pytest.mark.parametrize("undone", [False, True])
def test_what_is_pending_at_the_end_is_judged_once(bench, pair, undo, rule, undone):
    bench.add(MC34844(vin=8))
    write(bench, 0xFA20)
    hold(bench, "PWM", 1, "20ms")
    write(bench, pair, *[undo] * undone)
    assert not found(bench)
    bench.check()
    bench.check()
    assert (found(bench), [each.count for each in bench.findings]) == ((set(), []) if undone else ({rule}, [1]))


@pytest.mark.parametrize(
    ("part", "corner", "vin", "vout"),
    [
        (MC34844, "typ", 7, 43),
        (MC34844, "min", 7, 35),  # D_MAX is 80 %
        (MC34844A, "typ", 7, 28),
        (MC34844, "typ", 28, 60),
        (MC34844A, "typ", 28, 60),
    ],
)
@pytest.mark.parametrize("beyond", [0, 0.01])
def test_a_string_beyond_the_output_voltage_range_is_not_certain(part, corner, vin, vout, beyond):
    headroom = {(MC34844, "typ"): 0.75, (MC34844, "min"): 0.675, (MC34844A, "typ"): 0.7}[part, corner]
    chip = lit(Bench(corner=corner), part(vin=vin, riset="30k", leds_per_string=10, vf=(vout + beyond - headroom) / 10))
    assert chip.outputs["I0"].certain == (not beyond)


@both
def test_an_overcurrent_that_spreads_after_expect_is_an_error(bench, part):
    bench.add(part(riset="2k"))
    write(bench, 0xFA20)
    hold(bench, "PWM", 1, "10ms")
    with bench.expect("overcurrent"):
        write(bench, 0xF0FF)
    write(bench, 0xF0F0)
    bench.check()
    write(bench, 0xF1F0)
    with pytest.raises(AssertionError, match="overcurrent"):
        bench.check()


def test_fail_driven_high_is_contention_while_the_part_pulls_it(bench):
    chip = bench.add(MC34844(vin=0))
    bench.pin("FAIL").high()
    assert not found(bench)
    chip.vin = 24
    assert found(bench) == {"contention (w)"}


# Order and waiting.


@both
@pytest.mark.parametrize(
    ("wait", "used_by", "early"), [("4999us", None, True), ("5ms", None, False), (0, 0x76, False), (0, 0x20, False)]
)
def test_an_idle_bus_may_not_have_woken_the_part_before_en(bench, part, wait, used_by, early):
    chip = bench.add(part(vin=0))
    bench.pin("EN").low()
    chip.vin = 24
    bench.wait("1s")
    if used_by == 0x76:
        bench.i2c().write(used_by, [])
    elif used_by:
        with pytest.raises(OSError):
            bench.i2c().write(used_by, [])
    hold(bench, "EN", 1, wait)
    write(bench, 0x0710)
    assert (chip.registers["DPWM"], found(bench)) == (0x10, {"early-command (w)"} if early else set())


@pytest.mark.parametrize("pairs", [(0x00F6, 0x1402, 0x00F7), (0x089E, 0x081E), (0x099F, 0x091F)])
@pytest.mark.parametrize(("hz", "phase"), [(20_000, 0), (20_000, 0.3), (20_000, 0.8), (200, 0.2), (200, 0.95)])
def test_a_sequence_under_running_pwm_is_out_of_order_at_any_phase(bench, pairs, hz, phase):
    bench.add(MC34844A())
    bench.pin("PWM").pwm(hz, 0.1)
    bench.wait(0.05 + phase / hz)
    write(bench, *pairs)
    bench.wait("10ms")
    assert found(bench) == {"sequence-order (w)"}


def test_pwm_that_is_stopped_for_a_sequence_is_in_order(bench):
    bench.add(MC34844A())
    software_pwm(bench, "PWM", 200, 0.1, 10)
    write(bench, 0x00F6, 0x1402, 0x00F7)
    software_pwm(bench, "PWM", 200, 0.1, 10)
    assert not found(bench)


def test_pwm_must_stay_low_until_the_part_is_enabled_again(bench):
    bench.add(MC34844A())
    write(bench, 0x00F6, 0x1402)
    bench.pin("PWM").high()
    assert found(bench) == {"sequence-order (w)"}


# Corners: tables 4 and 11.

OVP_MINIMA = [11, 15, 19, 23, 26, 30.5, 34, 38, 41, 45, 49, 53, 56.5, 60.5]
OVP_MAXIMA = [13, 17, 21, 25, 30, 33.5, 37.5, 40.5, 44.5, 48.5, 52.5, 56, 60, 64.5]


def values_by_code(corner, part, pairs, name):
    bench = Bench(corner=corner)
    chip = bench.add(part())
    return [write(bench, pair) or chip.values[name] for pair in pairs]


@pytest.mark.parametrize(("part", "first_code"), [(MC34844, 2), (MC34844A, 5)])
@pytest.mark.parametrize(("corner", "volts"), [("min", OVP_MINIMA), ("max", OVP_MAXIMA)])
def test_ovp_corners(part, first_code, corner, volts):
    pairs = [code << 4 | 7 for code in range(first_code, 16)]
    assert values_by_code(corner, part, pairs, "ovp_v") == volts[first_code - 2 :]


@pytest.mark.parametrize(
    ("part", "corner", "khz"),
    [
        (MC34844, "min", [140, 270, 540, 1080]),
        (MC34844, "max", [170, 330, 660, 1320]),
        (MC34844A, "min", [140, 290, 590, 1170]),
        (MC34844A, "max", [180, 350, 720, 1420]),
    ],
)
def test_boost_frequency_corners(part, corner, khz):
    assert values_by_code(corner, part, range(0x1400, 0x1404), "boost_hz") == [1000 * each for each in khz]


@pytest.mark.parametrize(
    ("part", "corner", "sink", "half", "full", "pwm_hz", "v_min"),
    [
        (MC34844, "min", 49, 23.75, 47.5, 22_500, 0.675),
        (MC34844, "max", 51, 26.25, 52.5, 27_500, 0.825),
        (MC34844A, "min", 78.4, 36, 76, 25_000, 0.625),
        (MC34844A, "max", 81.6, 44, 84, 29_000, 0.775),
    ],
)
def test_channel_corners(part, corner, sink, half, full, pwm_hz, v_min):
    chip = lit(Bench(corner=corner), part())
    assert [currents(chip)[0], chip.values["pwm_hz"], chip.values["vout_v"]] == approx([sink, pwm_hz, 38.4 + v_min])
    for vpin, vnin, ma in ((1.024, None, half), (2.048, None, full), (None, 1.024, half), (None, 0, full)):
        chip.set(vpin=vpin, vnin=vnin)
        assert currents(chip)[0] == approx(ma)


@both
@pytest.mark.parametrize(("corner", "threshold"), [("min", 6.15), ("typ", 6.5), ("max", 6.85)])
def test_hardware_ovp_corners(part, corner, threshold):
    assert Bench(corner=corner).add(part(hardware_ovp=52)).values["ovp_v"] == approx(8 * threshold)


# Captures.


def pairs(wave, *each):
    for pair in each:
        wave.i2c(0x76, *pair.to_bytes(2, "big")).wait(50)
    return wave


def cut(wave, at_ns):
    """The capture that opens at that time."""
    opening = dict(wave.first) | {line: level for time, line, level in wave.changes if time <= at_ns}
    later = Wave(**opening)
    later.changes = [(time - at_ns, line, level) for time, line, level in wave.changes if time > at_ns]
    later.now = wave.now - at_ns
    return later


@pytest.fixture
def play(tmp_path):
    def play(wave, chip, **options):
        bench = Bench()
        bench.add(chip)
        bench.replay(wave.save(tmp_path / "wave.vcd"), **options)
        bench._board.conclude()
        return bench

    return play


def errors(bench):
    return {finding.rule for finding in bench.findings if finding.severity == "error"}


@both
@pytest.mark.parametrize(
    "wave",
    [bus(PWM=1).wait(20_000), bus(PWM=0).wait(400).pwm("PWM", 110, 0.9, 5)],
    ids=["high", "in an off-time"],
)
def test_a_running_part_has_unknown_registers(play, part, wave):
    wave = pairs(cut(wave, 0).set("PWM", 1), 0x1403).wait(500)
    bench = play(wave, chip := part(riset="3k"))
    assert (found(bench), chip.outputs["I0"].certain) == ({"unknown-start (?)"}, False)
    assert errors(play(wave, part(riset="3k"), from_reset=True)) == {"overcurrent", "locked-register"}


@both
@pytest.mark.parametrize("high_us", [8000, 20_000])
@pytest.mark.parametrize("then_low", [False, True])
def test_a_part_that_starts_in_the_capture_has_its_defaults(play, part, high_us, then_low):
    wave = bus(PWM=0).set("PWM", 1, high_us).set("PWM", int(not then_low), 100)
    assert found(play(wave, part(riset="3k"))) == {"overcurrent"}


@pytest.mark.parametrize(
    ("arguments", "rule"), [({"riset": "3k", "vin": 28}, "overcurrent"), ({"vin": 8}, "boost-overload (w)")]
)
def test_a_blink_may_be_cut_in_an_off_time(play, arguments, rule):
    wave = pairs(bus(PWM=0), 0xFA40).wait(70_000).pwm("PWM", 10, 0.3, 3)
    assert not found(play(wave, MC34844(**arguments)))
    later = cut(wave, wave.now - 250_000_000)  # 50 ms before the second flash
    bench = play(later.set("PWM", 1, 20_000), chip := MC34844(**arguments))
    assert (found(bench), chip.state, chip.outputs["I0"].certain) == ({"unknown-start (?)"}, "active", False)
    assert found(play(later, MC34844(**arguments), from_reset=True)) == {rule}


def test_a_blink_excuses_only_what_rests_on_the_defaults(play):
    assert not found(play(bus(PWM=0).pwm("PWM", 10, 0.3, 2), MC34844()))
    written = pairs(bus(PWM=0), 0xF0FF).pwm("PWM", 10, 0.3, 2)
    assert errors(play(written, MC34844(riset="3k", vin=28))) == {"overcurrent"}


@both
def test_registers_are_known_once_they_are_written(play, part):
    wave = pairs(bus(PWM=1), 0x00F7, 0x0780, 0x081F, 0x091F, 0xF040)
    play(wave, chip := part())
    assert [output.certain for output in chip.outputs.values()] == [True] + [False] * 9
    assert errors(play(pairs(wave, 0xF0FF), part(riset="3k"))) == {"overcurrent"}


@pytest.mark.parametrize(("mode", "certain"), [((), False), ((0x0102,), True)])
def test_en_low_may_have_reset_a_part_whose_seti2c_was_not_seen(play, mode, certain):
    wave = pairs(bus(PWM=1, EN=1), *mode, 0x00F7, 0x0780, 0x081F, 0x091F, 0xFA40).pulses("EN", 1).wait(1000)
    play(wave, chip := MC34844())
    assert chip.outputs["I0"].certain == certain


@both
@pytest.mark.parametrize(("low_ms", "rules"), [(1, set()), (31, {"early-command"})])
def test_an_opening_low_is_a_shutdown_only_if_it_is_long_enough(play, part, low_ms, rules):
    wave = Wave(SCL=0, SDA=0, EN=0).wait(1000 * low_ms).set("SDA", 1, 10).set("SCL", 1, 100)
    assert errors(play(pairs(wave, 0x0780), part())) == rules


@both
@pytest.mark.parametrize("mode", ["SM bus", "I²C"])
def test_cutting_a_passing_capture_makes_no_error(play, part, mode):
    wave = bus(PWM=0, EN=int(mode == "I²C")).wait(2000)
    pairs(wave, *[0x0101] * (mode == "I²C"), 0x1403, 0x00B7, 0xFA80).pwm("PWM", 500, 0.4, 8)
    pairs(wave.set("PWM", 1), 0x0780).wait(3000).set("PWM", 0, 3000)
    if mode == "I²C":
        pairs(wave, 0x00B6).set("EN", 0, 1000).i2c(0x76, acks=[False]).set("EN", 1, 6000)
        pairs(wave, 0x1401).set("PWM", 1, 8000)
    assert not found(play(wave, part()))
    times = [time for time, *_ in wave.changes]
    for at_ns in [time for time, line, _ in wave.changes if line in ("PWM", "EN")] + times[::61]:
        assert errors(play(cut(wave, at_ns + 1), part())) <= {"no-activity"}, at_ns


# What is about to flow when the run ends.


@pytest.mark.parametrize(
    ("arguments", "pairs", "rules"),
    [
        ({"riset": "3k", "vin": 28}, (0xFAA5,), set()),
        ({"riset": "3k", "vin": 28}, (0xFAA6,), {"overcurrent (?)"}),
        ({}, (0x0081,), {"ovp-too-low (?)"}),
        ({"vin": 8}, (), {"boost-overload (w)"}),
        ({}, (0x0400, 0x0500, 0x0600), {"pwm-frequency (w)"}),
    ],
)
def test_a_run_that_ends_in_soft_start_is_judged_by_what_would_follow(arguments, pairs, rules):
    bench = Bench()
    bench.add(MC34844(**arguments))
    write(bench, *pairs)
    hold(bench, "PWM", 1, "1ms")
    assert not found(bench)
    bench.check()
    assert found(bench) == rules


@both
@pytest.mark.parametrize(("still_for", "rules"), [("0ms", {"overcurrent (?)"}), ("3ms", set())])
def test_a_current_that_is_written_in_the_last_off_time(part, still_for, rules):
    bench = Bench()
    bench.add(part(riset="3k", vin=28))
    write(bench, 0xFA40)
    software_pwm(bench, "PWM", 200, 0.5, 10)
    hold(bench, "PWM", 1, "2.5ms")
    hold(bench, "PWM", 0, still_for)
    write(bench, 0xF0FF)
    bench.check()
    assert found(bench) == rules


def test_an_overcurrent_that_was_expected_is_not_pending_in_an_off_time():
    bench = Bench()
    bench.add(MC34844(riset="4k"))
    with bench.expect("overcurrent"):
        software_pwm(bench, "PWM", 200, 0.5, 10)
    bench.check(strict=True)
