"""The UART master, byte by byte and under Debian's digitemp and owserver."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import serial

from chipdouble.devices import DS18B20
from chipdouble.emulator.hosts.ds9097 import DS9097
from chipdouble.emulator.hosts.wallclock import WallClock
from chipdouble.protocols.errors import InputError
from support import cli, tool
from support.daemon import Client, serving
from support.onewire import ROM, verdicts


class Stopped(WallClock):
    def catch_up(self, board, limit=None):
        pass


def uart(bench, net=None):
    return DS9097(lambda: bench._board, net, Stopped()).feed


def slots(*data):
    return bytes(0xFF * (byte >> bit & 1) for byte in data for bit in range(8))


def bytes_of(echo):
    return sum((byte == 0xFF) << bit for bit, byte in enumerate(echo)).to_bytes(len(echo) // 8, "little")


# A presence pulse is 15 to 75, 30 to 150 or 60 to 300 µs after the reset, and the UART looks at 52, 156 and 260.
@pytest.mark.parametrize(
    ("corner", "presence", "zero"), [("min", 0xE0, 0xFE), ("typ", 0xE0, 0xFC), ("max", 0x90, 0xC0)]
)
def test_the_echo_is_the_wire_in_the_middle_of_each_bit(bench, corner, presence, zero):
    bench.configure(corner=corner)
    bench.add(DS18B20(rom=ROM))
    feed = uart(bench)
    assert feed(b"\xf0", 9600) == bytes([presence])
    assert feed(slots(0x33), 115200) == slots(0x33)
    echo = feed(b"\xff" * 64, 115200)
    assert (bytes_of(echo).hex(), set(echo), bench.findings) == (ROM, {0xFF, zero}, [])
    assert bench.now_ns == pytest.approx(10e9 / 9600 + 72 * 10e9 / 115200, abs=72)


def test_an_absent_chip_and_a_short_show_in_the_reset(bench):
    bench.add(DS18B20())
    feed = uart(bench)
    bench.onewire().no_presence()
    assert feed(b"\xf0", 9600) == b"\xf0"
    bench.onewire().short()
    assert feed(b"\xf0", 9600) == b"\x00"


@pytest.mark.parametrize(
    ("reset", "slot", "rule"), [(19200, 115200, "reset-too-short"), (9600, 57600, "write-1-too-long")]
)
def test_a_wrong_baud_rate_is_judged(bench, reset, slot, rule):
    bench.add(DS18B20())
    feed = uart(bench)
    feed(b"\xf0", reset)
    feed(b"\xff", slot)
    assert verdicts(bench) == {(rule, "error")}
    bench.allow(rule, "no-activity")


def test_one_of_several_wires_must_be_named(bench):
    bench.add(DS18B20(vin=0))
    bench.add(DS18B20(pins={"DQ": "OUTSIDE"}))
    with pytest.raises(InputError, match="DQ, OUTSIDE"):
        uart(bench)
    assert uart(bench, "OUTSIDE")(b"\xf0", 9600) == b"\xe0"
    bench.allow("no-activity")


def test_a_bench_without_a_wire_is_refused(tmp_path):
    result = cli("serve", "--chip", "A8434", "--ds9097", tmp_path / "uart")
    assert (result.returncode, "needs a 1-Wire chip" in result.stderr, list(tmp_path.iterdir())) == (2, True, [])


@contextmanager
def daemon(folder, *chips):
    """Gives a dictionary, which is the report afterwards."""
    report = {}
    arguments = [word for chip in chips for word in ("--chip", chip)]
    with serving(folder / "link", "--ds9097", folder / "uart", "--json", *arguments) as process:
        yield report
        process.send_signal(signal.SIGTERM)
        report |= json.loads(process.communicate()[0])


def rules(report):
    return {(finding["rule"], finding["severity"]) for finding in report["findings"]}


def test_digitemp(tmp_path):
    def digitemp(*arguments):
        command = [tool("digitemp_DS9097"), "-q", "-s", tmp_path / "uart", "-c", tmp_path / "rc", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True).stdout

    with daemon(tmp_path, f"DS18B20,rom={ROM},temperature=-10.5,resolution=9") as report:
        assert ROM.upper() in digitemp("-i")
        assert digitemp("-a", "-r", "100", "-o", "%.2C").strip() == "-10.50"
        with serial.Serial(str(tmp_path / "uart"), 9000, timeout=30) as port:  # a rate that termios has no name for
            port.write(b"\xf0")
            assert port.read() == b"\xe0"
        with Client(tmp_path / "link") as client:
            assert client.ask("onewire DQ reset").startswith("ok")
    assert rules(report) == set()
    assert any("real time" in note for note in report["notes"])


def test_owserver(tmp_path):
    unpacked = Path(sys.executable).with_name("owserver")
    owserver = unpacked if unpacked.exists() else tool("owserver")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

    def ask(program, *arguments):
        return subprocess.run([tool(program), "-s", address, *arguments], capture_output=True, text=True).stdout

    chips = (f"DS18B20,rom={ROM},temperature=21.5", "DS2431,rom=2d010000000000")
    with daemon(tmp_path, *chips) as report:
        options = ["--foreground", "--nozero", "-p", address, "--8bit", f"--passive={tmp_path / 'uart'}"]
        with subprocess.Popen([owserver, *options]) as server:
            try:
                while not (listing := ask("owdir")):
                    assert server.poll() is None
                    time.sleep(0.02)
                assert {"/28.EE94F7271601", "/2D.010000000000"} <= set(listing.split())
                assert float(ask("owread", "/28.EE94F7271601/temperature9")) == 21.5
                ask("owwrite", "/2D.010000000000/pages/page.1", "chipdouble")
                assert ask("owread", "--size=10", "/uncached/2D.010000000000/pages/page.1") == "chipdouble"
            finally:
                server.kill()
    assert rules(report) == {("early-read", "warning")}  # it reads the resolution before its first conversion
