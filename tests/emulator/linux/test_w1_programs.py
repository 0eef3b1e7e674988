"""/sys/bus/w1 under `chipdouble run`."""

import sys
from pathlib import Path

import pytest

from chipdouble.devices import DS18B20, DS2431
from support import tool
from support.onewire import ROM

NAME = "28-011627f794ee"
HOME = f"/sys/bus/w1/devices/{NAME}"


@pytest.mark.parametrize("shell", ["dash", "bash"])
def test_a_shell_lists_reads_and_writes(bench, shell):
    chip = bench.add(DS18B20(rom=ROM, temperature=21))
    script = f"""set -e
        ls /sys/bus/w1/devices; echo /sys/devices/w1_*
        cd /sys/bus/w1/devices/28-*
        echo 9 > resolution
        cat temperature
        read -r value < temperature; echo "$value"
        sed -n 's/.*t=//p' < w1_slave
        tail -n 1 w1_slave | cut -d= -f2
        /bin/echo 13 > resolution || echo refused
        (echo 1 > {HOME}/temperature) || (echo 1 > {HOME}/missing) || echo refused
        readlink -f {HOME}; stat -c %F {HOME}/name
        echo 11 > {HOME}/w1_slave
    """
    assert bench.run([tool(shell), "-c", script]).stdout.splitlines() == [
        NAME,
        "w1_bus_master1",
        "/sys/devices/w1_bus_master1",
        *["21000"] * 4,
        *["refused"] * 2,
        f"/sys/devices/w1_bus_master1/{NAME}",
        "regular file",
    ]
    assert (chip.values["resolution"], bench.findings) == (11, [])


def test_dd_seeks_in_an_eeprom(bench):
    bench.add(DS2431(rom="2d010000000000"))
    file = "/sys/bus/w1/devices/2d-000000000001/eeprom"
    script = f"printf abc | dd of={file} bs=3 seek=2 conv=notrunc; dd if={file} bs=2 skip=3 count=1; wc -c < {file}"
    assert bench.run(["sh", "-c", script]).stdout == "ab128\n"


def test_c_converts_at_each_read_from_the_start_while_its_other_threads_run(bench, compiled):
    bench.add(DS18B20(rom=ROM, temperature=[("0s", 20), ("760ms", 20), ("761ms", -0.0625)]))
    woke, count, first, second, third, took = map(int, bench.run([compiled("thermometer")]).stdout.split())
    assert (woke, count, first, second, third) == (100, 1, 20000, -62, -62)
    assert took == pytest.approx(3 * 769.4, abs=2)


def test_the_w1thermsensor_command(bench):
    chip = bench.add(DS18B20(rom=ROM, temperature=-10.25))
    command = Path(sys.executable).with_name("w1thermsensor")
    assert "-10.25" in bench.run([command, "get", "1", "--resolution", "10"]).stdout
    assert (chip.values["resolution"], bench.findings) == (10, [])


def test_w1thermsensor_under_asyncio_and_modprobe_is_never_run(bench, tmp_path):
    bench.add(DS18B20(temperature=33))
    modprobe = tmp_path / "modprobe"
    modprobe.write_text("#!/bin/sh\nexit 7\n")
    modprobe.chmod(0o755)
    script = f"""if True:
        import asyncio, os, w1thermsensor
        print(os.system("{modprobe} w1-gpio"), asyncio.run(w1thermsensor.AsyncW1ThermSensor().get_temperature()))
    """
    assert bench.run([sys.executable, "-c", script]).stdout == "0 33.0\n"


HABITS = f"""import os
reading = os.open("{HOME}/w1_slave", os.O_RDONLY)
for _ in range(2):
    os.write(1, os.pread(reading, 9, 69))
os.lseek(reading, 0, os.SEEK_SET)
for copy in (lambda: os.sendfile(1, reading, None, 99), lambda: os.splice(reading, 1, 99)):
    try:
        copy()
    except OSError as error:
        os.write(1, b"%d " % error.errno)
os.fsync(reading)"""


def test_a_read_after_a_seek_converts_again_and_a_copy_in_the_kernel_is_refused(bench):
    bench.add(DS18B20(rom=ROM, temperature=[("0s", 20), ("760ms", 20), ("761ms", 30)]))
    assert bench.run([sys.executable, "-Sc", HABITS]).stdout.split() == ["20000", "30000", "22", "22"]
