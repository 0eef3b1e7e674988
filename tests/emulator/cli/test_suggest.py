"""A replay with no chips, and a part that has no model."""

import json

import pytest

from chipdouble import Bench
from chipdouble.devices import DS3231, LM75B, MCP23017
from chipdouble.devices.catalog import find_part
from chipdouble.emulator import InputError
from chipdouble.emulator.cli import main
from support import ROOT


@pytest.fixture
def capture(tmp_path):
    bench = Bench()
    bench.add(LM75B(address=0x49))
    bench.add(MCP23017())
    bench.wait("200ms")
    i2c = bench.i2c()
    i2c.write(0x20, [0x00, 0x0F, 0xF0])
    assert i2c.write_read(0x20, [0x00], 2) == b"\x0f\xf0"
    i2c.write(0x49, [0x03, 0x28, 0xFF])
    assert i2c.write_read(0x49, [0x03], 2) == b"\x28\x80"  # T_OS has nine bits
    with pytest.raises(OSError):
        i2c.write(0x3C, [])
    bench.write_report(tmp_path / "bus.vcd")
    return str(tmp_path / "bus.vcd")


def test_it_lists_the_addresses_and_tells_parts_apart_by_their_answers(capture, capsys):
    assert main(["replay", capture, "--json"]) == 2
    found = json.loads(capsys.readouterr().out)
    expander, sensor = found["addresses"]
    assert (expander["address"], expander["writes"], expander["reads"]) == (0x20, 2, 1)
    assert "MCP23017" in expander["fitting"]
    assert sensor["fitting"][0] == "LM75B"
    assert "ADS1115" in sensor["contradicted"]
    assert found["unanswered"] == [0x3C]


def test_its_output_is_a_bench_file_that_replays_the_capture(capture, capsys, tmp_path):
    assert main(["replay", capture]) == 2
    printed = capsys.readouterr()
    assert "nothing was checked" in printed.err
    (tmp_path / "bench.toml").write_text(printed.out)
    assert main(["replay", capture, "--bench", str(tmp_path / "bench.toml"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["chips"]["at_49"]["part"] == "LM75B"


def clock_capture(path, i2c_hz):
    bench = Bench(i2c_hz=i2c_hz)
    bench.add(DS3231())
    bench.wait("1ms")
    bench.i2c().write(0x68, [0, 1, 2, 3, 4, 5, 6, 7])
    bench.write_report(path)
    return str(path)


def test_every_capture_counts_and_a_tie_is_named(capture, capsys, tmp_path):
    slow = clock_capture(tmp_path / "slow.vcd", "100kHz")
    main(["replay", slow])
    assert "# The traffic does not tell these apart: DS1307, DS3231\n" in capsys.readouterr().out
    main(["replay", slow, capture, clock_capture(tmp_path / "fast.vcd", "400kHz"), "--json"])
    *others, clock = json.loads(capsys.readouterr().out)["addresses"]
    assert [other["address"] for other in others] == [0x20, 0x49]
    assert (clock["writes"], clock["fitting"][0], clock["tied"]) == (2, "DS3231", [])


def test_where_nothing_fits_it_names_the_parts_that_were_not_tried(capture, capsys):
    main(["replay", str(ROOT / "examples" / "captures" / "backlight.vcd")])
    assert "# Not tried, for want of a known address: A8470\n" in capsys.readouterr().out
    main(["replay", capture])
    assert "Not tried" not in capsys.readouterr().out


def test_a_captures_name_stays_a_comment(capture, capsys, tmp_path):
    odd = tmp_path / "a\n[bench]\x1b.vcd"
    (tmp_path / "bus.vcd").rename(odd)
    main(["replay", str(odd)])
    assert "a\\n[bench]\\x1b.vcd" in capsys.readouterr().out.splitlines()[0]


def test_a_capture_with_no_bus_asks_for_the_chips(capsys, tmp_path):
    bench = Bench()
    bench.add(find_part("A8434")())
    bench.pin("ENM").pulse(3)
    bench.write_report(tmp_path / "pulses.vcd")
    assert main(["replay", str(tmp_path / "pulses.vcd")]) == 2
    assert "--chip PART" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "kin"),
    [("MCP23008", "MCP23017"), ("mcp23017-E/SP", "MCP23017"), ("TMP102", "LM75B"), ("ADS1015IDGSR", "ADS1115")],
)
def test_an_unknown_part_names_its_nearest_kin(name, kin):
    with pytest.raises(InputError, match=f"Did you mean '{kin}'. It is the nearest kin"):
        find_part(name)
