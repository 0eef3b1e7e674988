"""Lines named SCL and SDA: a broken bus is judged, and another protocol is refused."""

import json
import random

import numpy as np
import pytest

from chipdouble.emulator.cli import main
from support.captures import bus_samples, saved, sr
from support.other_buses import FAULTS, OTHER_BUSES, broken_i2c, spi, swd
from support.waves import bus

CHIP = ["--chip", "PCA9685,address=0x76"]
REFUSAL = "do not behave like SCL and SDA"


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, lines, *options):
        status = main([command, str(saved(tmp_path, sr(lines))), *options])
        return status, *capsys.readouterr()

    return run


def renamed(lines):
    clock, data, *_ = lines.values()
    return {"SCL": clock, "SDA": data}


@pytest.mark.parametrize("make", OTHER_BUSES)
def test_another_protocol_gives_no_message(run, make):
    assert [run("decode", renamed(make(random.Random(seed))))[1] for seed in range(3, 6)] == ["", "", ""]


@pytest.mark.parametrize(
    ("make", "seed"), [(swd, 4), (spi, 93), (spi, 159), (spi, 1)], ids=["swd", "one whole", "nine bits", "no START"]
)
@pytest.mark.parametrize(("command", "options"), [("decode", []), ("replay", CHIP)], ids=["decode", "replay"])
def test_it_is_refused_unless_both_lines_are_given(run, command, options, make, seed):
    lines = renamed(make(random.Random(seed)))
    status, _, errors = run(command, lines, *options)
    assert (status, REFUSAL in errors) == (2, True)
    assert run(command, lines, *options, "--scl", "SCL", "--sda", "SDA")[0] != 2


@pytest.mark.parametrize("make", OTHER_BUSES)
def test_under_its_own_names_it_is_no_bus(run, make):
    status, listing, errors = run("decode", make(random.Random(3)))
    assert (status, listing, "no I²C found" in errors) == (2, "", True)


def test_a_replays_lines_may_be_given_by_map(run):
    assert run("replay", renamed(swd(random.Random(4))), *CHIP, "--map", "SCL=SCL", "--map", "sda=SDA")[0] != 2


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_bus_is_judged(run, fault):
    status, report, _ = run("replay", broken_i2c(random.Random(5), fault, is_answered=False), *CHIP, "--json")
    assert status != 2
    assert json.loads(report)["verdict"] != "pass"


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_bus_is_listed_though_nobody_answers(run, fault):
    for seed in (0, 5):
        status, listing, _ = run("decode", broken_i2c(random.Random(seed), fault, is_answered=False))
        assert (status, bool(listing)) == (0, True)


@pytest.mark.parametrize("before", [[], ["S 76w 00 20 P"]], ids=["at once", "after a message"])
def test_a_stuck_sda_is_neither_refused_nor_passed(run, before):
    lines = bus_samples([*before, "S 00w 00 00 00 00 P"])
    status, report, _ = run("replay", lines, *CHIP, "--json")
    doubts = [each["message"] for each in json.loads(report)["findings"] if each["rule"] == "doubtful-capture"]
    assert status != 2
    assert "the bus may be stuck" in doubts[0]


@pytest.mark.parametrize("call", ["S 00w 06 P", "S 00w P", "S 00w 00 P", "S 00w 00 00 P"])
def test_a_general_calls_reset_or_a_scan_is_no_stuck_sda(run, call):
    _, report, _ = run("replay", bus_samples([call, "S 76w 00 20 P"]), *CHIP, "--json")
    assert "stuck" not in report


def held(path, writes, from_us, is_freed):
    """Writes of 280 µs that start 6 ms apart, with SDA held low from so long after the first START."""
    wave = bus()
    since = wave.now + from_us * 1000
    for _ in range(writes):
        wave.i2c(0x50, 0, 0x11).wait(5710)
    wave.changes = [change for change in wave.changes if change[1] == "SCL" or change[0] < since]
    wave.changes += [(since, "SDA", 0), *[(wave.now - 1000, "SDA", 1)] * is_freed]
    return str(wave.save(path / "held.vcd"))


@pytest.mark.parametrize(
    ("writes", "from_us", "is_freed"),
    [(1, 196, False), (2, 196, False), (1, 3000, False), (10, 196, True), (2, 3000, True)],
    ids=["in the last write", "in an earlier one", "at rest", "freed after whole bytes", "for one short write"],
)
def test_an_sda_that_sticks_later_is_doubted(tmp_path, capsys, writes, from_us, is_freed):
    main(["replay", held(tmp_path, writes, from_us, is_freed), "--chip", "24C02", "--json"])
    assert "the bus may be stuck" in capsys.readouterr().out


def test_an_sda_that_sticks_in_the_first_message_is_no_other_protocol(tmp_path):
    assert main(["decode", held(tmp_path, 4, 196, is_freed=True)]) == 0


@pytest.mark.parametrize(("rest_us", "is_doubted"), [(85, False), (95, True)])
def test_a_capture_may_end_in_a_start_that_is_shorter_than_a_byte(tmp_path, capsys, rest_us, is_doubted):
    wave = bus().i2c(0x50, 0).wait(1000).set("SDA", 0, rest_us)
    main(["replay", str(wave.save(tmp_path / "cut.vcd")), "--chip", "24C02", "--json"])
    assert ("the bus may be stuck" in capsys.readouterr().out) == is_doubted


def test_zeros_with_a_late_stop_and_no_pause_are_one_message(tmp_path, capsys):
    main(["replay", held(tmp_path, 1, 96, is_freed=True), "--chip", "24C02", "--json"])
    assert json.loads(capsys.readouterr().out)["verdict"] == "pass"


def test_a_broken_bus_may_be_faster_than_the_glitch_filter(tmp_path):
    lines = broken_i2c(random.Random(5), "no ACK clock", is_answered=False)
    assert main(["decode", str(saved(tmp_path, sr(lines, rate="1 GHz"))), "--glitch", "0"]) == 0


def test_traffic_to_the_benchs_chip_is_judged_however_broken(run):
    scl, sda = broken_i2c(random.Random(5), "no ACK clock", is_answered=False).values()
    clocks = np.tile(np.repeat(np.array([0, 1, 0, 1, 1], np.uint8), 6), 60)
    lines = {"SCL": np.append(scl, clocks), "SDA": np.append(sda, np.ones_like(clocks))}
    assert run("replay", lines, "--chip", "PCA9685,address=0x41")[0] == 2
    assert run("replay", lines, *CHIP)[0] != 2


@pytest.mark.parametrize("span", [slice(200, 900), slice(500, 1800), slice(2000, 3500)], ids=str)
def test_an_excerpt_of_a_bus_is_not_refused(run, span):
    lines = bus_samples(["S 50w 00 55 P", "S 50w 01 P", "S 50w " + bytes(range(40, 90, 2)).hex(" ") + " P"])
    assert run("decode", {name: samples[span] for name, samples in lines.items()})[0] == 0
