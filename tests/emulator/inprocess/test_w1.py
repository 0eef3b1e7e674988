"""/sys/bus/w1 in the fixture. Expected texts and times are from drivers/w1 of Linux 6.1."""

import asyncio
import errno
import glob
import os
import subprocess
import threading
import time
from pathlib import Path

import pytest
from w1thermsensor import AsyncW1ThermSensor, ResetValueError, SensorNotReadyError, W1ThermSensor

from chipdouble.devices import DS18B20, DS18S20, DS2431, DS2482
from chipdouble.protocols.errors import InputError
from support.onewire import OTHER_ROM, ROM

DEVICES = Path("/sys/bus/w1/devices")
MASTER = DEVICES / "w1_bus_master1"
NAME = "28-011627f794ee"
HOME = DEVICES / NAME
OTHER = DEVICES / "28-0216255487ee"
# Two resets, Match ROM and a command twice, and nine bytes, in slots of 70 µs.
TRAFFIC_MS = 2 * 1.57 + (2 * 10 + 9) * 8 * 0.07


@pytest.fixture
def probe(bench):
    return bench.add(DS18B20(rom=ROM, temperature=24.125))


def timed(action):
    began = time.monotonic_ns()
    return action(), (time.monotonic_ns() - began) / 1e6


def error_of(action):
    with pytest.raises(OSError) as caught:
        action()
    return caught.value.errno


def test_w1_slave_has_the_bytes_of_a_real_chip_and_takes_a_conversion(bench, probe):
    text, took = timed((HOME / "w1_slave").read_text)
    assert text == "82 01 4b 46 7f ff 0e 10 70 : crc=70 YES\n82 01 4b 46 7f ff 0e 10 70 t=24125\n"
    assert (took, bench.findings) == (pytest.approx(750 + TRAFFIC_MS), [])


def test_every_way_of_looking(bench, probe, monkeypatch):
    bench.allow("no-activity")
    assert sorted(os.listdir(DEVICES)) == [NAME, "w1_bus_master1"]
    assert glob.glob(f"{DEVICES}/28*/w1_slave") == [f"{HOME}/w1_slave"]
    assert list(DEVICES.glob("28-*/temp*")) == [HOME / "temperature"]
    assert glob.glob("/sys/devices/w1_bus_master*/28-*") == [f"/sys/devices/w1_bus_master1/{NAME}"]
    assert {(entry.path, entry.is_symlink(), entry.is_dir()) for entry in os.scandir(DEVICES)} == {
        (str(HOME), True, True),
        (str(MASTER), True, True),
    }
    assert os.readlink(HOME) == f"../../../devices/w1_bus_master1/{NAME}"
    assert HOME.resolve() == Path("/sys/devices/w1_bus_master1", NAME)
    assert "temp1_input" in [file for _, _, files in os.walk(HOME.resolve()) for file in files]
    assert (os.path.isfile(HOME / "name"), os.access(HOME / "none", os.F_OK), OTHER.exists()) == (True, False, False)
    assert ((HOME / "id").read_bytes().hex(), (MASTER / "w1_master_slaves").read_text()) == (ROM, f"{NAME}\n")
    with monkeypatch.context() as patch:
        patch.chdir(HOME)
        assert Path("name").read_text() == f"{NAME}\n"
    assert bench._board.clock.now == 0


def test_a_file_refuses_what_it_cannot_do(bench, probe):
    assert error_of(lambda: (HOME / "temperature").write_text("1")) == errno.EACCES
    assert error_of((HOME / "eeprom_cmd").read_text) == errno.EACCES
    assert error_of(lambda: (HOME / "other").write_text("1")) == errno.ENOENT
    assert error_of(HOME.read_text) == errno.EISDIR
    assert error_of(lambda: (HOME / "resolution").write_text("8")) == errno.EINVAL
    assert error_of(lambda: (HOME / "resolution").write_text("13")) == errno.EIO
    assert error_of(lambda: (HOME / "features").write_text("4")) == errno.EINVAL


def test_an_open_file_converts_again_unless_it_is_read_on(bench, probe):
    with open(HOME / "temperature") as file:
        assert file.read() == "24125\n"
        probe.set(temperature=-0.0625)
        assert file.read() == ""
        file.seek(0)
        assert file.read() == "-62\n"
        probe.set(temperature=5)
        assert (os.pread(file.fileno(), 9, 1), os.pread(file.fileno(), 9, 0)) == (b"000\n", b"5000\n")


@pytest.mark.parametrize(("bits", "wait_ms"), [(9, 95), (10, 190), (11, 375)])
def test_the_wait_follows_the_resolution(bench, probe, bits, wait_ms):
    assert (HOME / "resolution").read_text() == "12\n"
    (HOME / "resolution").write_text(f"{bits}\n")
    assert timed((HOME / "temperature").read_text)[1] == pytest.approx(wait_ms + TRAFFIC_MS)
    assert not bench.findings


def test_settings_are_saved_and_restored_and_reading_them_is_no_early_read(bench, probe):
    assert (HOME / "alarms").read_text() == "70 75\n"
    (HOME / "alarms").write_text("200 -12")
    (HOME / "eeprom_cmd").write_text("save\n")
    time.sleep(0.01)
    (HOME / "alarms").write_text("1 2")
    (HOME / "eeprom_cmd").write_text("restore")  # without its newline
    assert (HOME / "alarms").read_text() == "1 2\n"
    (HOME / "eeprom_cmd").write_text("restore\n")
    assert ((HOME / "alarms").read_text(), bench.findings) == ("-12 125\n", [])


def test_a_conversion_time_is_chosen_measured_or_polled(bench, probe):
    (HOME / "conv_time").write_text("1")
    assert (HOME / "conv_time").read_text() == "921\n"  # 24 polls of 32 ms, and a fifth more
    (HOME / "features").write_text("2")
    assert timed((HOME / "temperature").read_text)[1] == pytest.approx(24 * 32.56 + TRAFFIC_MS)
    (HOME / "features").write_text("0")
    (HOME / "conv_time").write_text("600")
    with bench.expect("early-read"):
        (HOME / "temperature").read_text()


def test_a_parasite_chip_gets_its_pull_up_and_two_waits_unless_that_is_turned_off(bench):
    bench.add(DS18B20(rom=ROM, temperature=30, parasite=True))
    assert timed((HOME / "temperature").read_text) == ("30000\n", pytest.approx(1500 + TRAFFIC_MS))
    assert ((HOME / "ext_power").read_text(), bench.findings) == ("0\n", [])
    (MASTER / "w1_master_pullup").write_text("0")
    with bench.expect("no-strong-pull-up"):
        assert (HOME / "temperature").read_text() == "85000\n"
        (HOME / "features").write_text("1")
        assert (HOME / "temperature").read_text() == ""


def test_a_bulk_read_converts_all_at_once(bench, probe):
    bench.add(DS18S20(rom="10010000000000", temperature=-7.3125))
    older = DEVICES / "10-000000000001"
    bulk = MASTER / "therm_bulk_read"
    trigger = threading.Thread(target=bulk.write_text, args=["trigger\n"])
    trigger.start()
    time.sleep(0.1)
    assert (bulk.read_text(), (HOME / "temperature").read_text()) == ("-1\n", "")
    trigger.join()
    assert bulk.read_text() == "1\n"
    texts, took = timed(lambda: [(home / "temperature").read_text() for home in (HOME, older)])
    assert (texts, took < 30, bulk.read_text()) == (["24125\n", "-7313\n"], True, "0\n")
    assert not (older / "resolution").exists()


def test_threads_take_turns_on_the_bus(bench, probe):
    bench.add(DS18B20(rom=OTHER_ROM, temperature=1))
    read = []
    threads = [threading.Thread(target=lambda f=f: read.append(f.read_text())) for f in DEVICES.glob("*/temperature")]
    _, took = timed(lambda: [getattr(thread, step)() for step in ("start", "join") for thread in threads])
    assert (sorted(read), took) == (["1000\n", "24125\n"], pytest.approx(2 * (750 + TRAFFIC_MS), abs=2))


@pytest.mark.parametrize(("times", "text"), [(4, "24125\n"), (5, "")])
@pytest.mark.parametrize("fault", ["no_presence", "flip_bit"])
def test_the_driver_tries_five_times(bench, probe, fault, times, text):
    (HOME / "features").write_text("0")
    options = {"slot": 90} if fault == "flip_bit" else {}
    for n in range(times):
        getattr(bench.onewire(), fault)(transaction=2 + n, **options)
    assert (HOME / "temperature").read_text() == text


def test_a_shorted_wire_reads_as_zero_with_a_good_crc(bench, probe):
    bench.onewire().short()
    bench.allow("no-activity")
    assert (HOME / "w1_slave").read_text() == f"{'00 ' * 9}: crc=00 YES\n{'00 ' * 9}t=0\n"
    with pytest.raises(SensorNotReadyError):
        W1ThermSensor().get_temperature()


def test_an_unplugged_chip_stays_for_ten_searches_and_comes_back_with_the_next(bench, probe):
    probe.set(vin=0)
    with open(HOME / "temperature") as file:
        assert (file.read(), (HOME / "ext_power").read_text()) == ("", "-19\n")
        assert error_of((HOME / "hwmon/hwmon0/temp1_input").read_text) == errno.ENODEV
        bench.wait("99s")
        assert HOME.exists()
        bench.wait("2s")
        assert (HOME.exists(), (MASTER / "w1_master_slaves").read_text()) == (False, "not found.\n")
        assert error_of(file.read) == errno.ENODEV
    probe.set(vin=3.3)
    bench.wait("8s")
    assert not HOME.exists()
    bench.wait("1s")
    assert (HOME / "temperature").read_text() == "24125\n"


def test_chips_are_added_and_removed_by_hand(bench, probe):
    (MASTER / "w1_master_search").write_text("0")
    (MASTER / "w1_master_remove").write_text(NAME)
    bench.wait("1min")
    assert error_of(lambda: (MASTER / "w1_master_remove").write_text(NAME)) == errno.EINVAL
    (MASTER / "w1_master_add").write_text(NAME)
    assert ((HOME / "temperature").read_text(), bench.findings) == ("24125\n", [])


def test_an_eeprom_is_written_in_rows_and_keeps_the_rest(bench, probe):
    bench.add(DS2431(rom="2d010000000000", memory=bytes(range(128)).hex()))
    with open(DEVICES / "2d-000000000001/eeprom", "r+b", buffering=0) as file:
        file.seek(5)
        assert file.write(b"twelve bytes") == 12
        file.seek(0)
        assert file.read(18) == bytes(range(5)) + b"twelve bytes\x11"
        file.seek(126)
        assert (file.write(b"end"), file.read(), error_of(lambda: file.write(b"d"))) == (2, b"", errno.EFBIG)
    assert not bench.findings
    bench.allow("no-activity")


def test_each_wire_has_a_master_unless_it_has_a_bridge(bench, probe):
    bench.allow("no-activity")
    bench.add(DS2482(pins={"IO": "BRIDGED"}))
    bench.add(DS18B20(pins={"DQ": "BRIDGED"}))
    bench.add(DS18B20(rom=OTHER_ROM, pins={"DQ": "SECOND"}))
    assert sorted(os.listdir(DEVICES)) == [NAME, OTHER.name, "w1_bus_master1", "w1_bus_master2"]


def test_w1thermsensor(bench, probe):
    probe.set(temperature=24.1875)
    sensor = W1ThermSensor()
    assert (sensor.id, sensor.get_temperature()) == (NAME[3:], 24.1875)
    assert sensor.set_resolution(10, persist=True)
    assert (sensor.get_resolution(), asyncio.run(AsyncW1ThermSensor().get_temperature())) == (10, 24.25)
    assert not bench.findings
    probe.set(temperature=85)
    with pytest.raises(ResetValueError):
        sensor.get_temperature()


def test_the_w1thermsensor_command(bench, probe):
    from click.testing import CliRunner
    from w1thermsensor.cli import cli

    assert "24.12" in CliRunner().invoke(cli, ["all"]).output


def test_simple_commands_reach_the_bench_and_others_are_refused(bench, probe, tmp_path):
    modprobe = tmp_path / "modprobe"
    modprobe.write_text("#!/bin/sh\nexit 7\n")
    modprobe.chmod(0o755)
    with_ours = {"PATH": f"{tmp_path}:/bin"}
    assert subprocess.call("modprobe w1-gpio && modprobe -q w1-therm", shell=True, env=with_ours) == 0
    assert subprocess.call(["modprobe", "w1-gpio"], env=with_ours) == 0
    assert subprocess.check_output(["cat", HOME / "temperature"]) == b"24125\n"
    assert os.popen(f"cat {DEVICES}/28-*/w1_slave | sed -n 's/.*t=//p'").read() == "24125\n"
    assert (os.system(f"echo 9 > {HOME}/resolution"), os.system(f"echo 8 > {HOME}/resolution") != 0) == (0, True)
    assert probe.values["resolution"] == 9
    with pytest.raises(InputError, match=r"bench\.run"):
        subprocess.call(["ls", DEVICES])


def test_importing_w1thermsensor_runs_no_modprobe_and_reading_needs_a_bench(pytester):
    pytester.makeconftest(
        """
        import sys
        sys.addaudithook(lambda event, _: event == "os.system" and 1 / 0)
        import w1thermsensor
        try:
            w1thermsensor.W1ThermSensor()
        except RuntimeError as error:
            print(error)
        """
    )
    pytester.makepyfile("def test_it(bench): pass")
    result = pytester.runpytest_subprocess("-s")
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(["/sys/bus/w1/devices needs a bench*"])
