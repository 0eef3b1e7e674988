"""The DS2431. Expected values are its datasheet's."""

import pytest

from chipdouble import Bench
from chipdouble.devices import DS18B20, DS2431
from chipdouble.protocols.errors import InputError
from support.onewire import BitBang, command, verdicts

ROW = bytes(range(1, 9))


def crc16_holds(data):
    """Over a message and its inverted CRC, the register ends as 0xb001."""
    crc = 0
    for bit in (byte >> index & 1 for byte in data for index in range(8)):
        crc = crc >> 1 ^ (0xA001 if (crc ^ bit) & 1 else 0)
    return crc == 0xB001


def write_row(bench, address, data=ROW, wait="10ms"):
    """Gives the copy's status."""
    wire = bench.onewire()
    command(wire, 0x0F, address, 0, *data)
    command(wire, 0xAA)
    command(wire, 0x55, *wire.read(3))
    bench.wait(wait)
    return wire.read(1)[0]


def test_the_datasheets_example(bench):
    chip = bench.add(DS2431())
    wire = bench.onewire()
    command(wire, 0x0F, 0x20, 0, *ROW)
    assert crc16_holds([0x0F, 0x20, 0, *ROW, *wire.read(2)])
    command(wire, 0xAA)
    answer = wire.read(14)
    assert (answer[:11], answer[13]) == (b"\x20\x00\x07" + ROW, 0xFF)
    assert crc16_holds([0xAA, *answer[:13]])
    command(wire, 0x55, 0x20, 0, 7)
    bench.wait("10ms")
    assert wire.read(2) == b"\xaa\xaa"
    command(wire, 0xF0, 0, 0)
    assert wire.read(145) == chip.memory + b"\xff"
    assert chip.memory[0x1F:0x29] == b"\xff" + ROW + b"\xff"
    command(wire, 0xAA)
    assert wire.read(3)[2] == 0x87
    assert not bench.findings


@pytest.mark.parametrize(("address", "length", "status"), [(0, 7, 0x26), (3, 5, 0x27), (0x90, 8, 0x07)])
def test_only_a_whole_row_in_the_memory_is_copied(bench, address, length, status):
    chip = bench.add(DS2431())
    before = chip.memory
    assert write_row(bench, address, ROW[:length]) == 0xFF
    command(bench.onewire(), 0xAA)
    assert (bench.onewire().read(3)[2], chip.memory) == (status, before)
    assert verdicts(bench) == {("copy-refused", "error")}


def test_a_wrong_authorization_and_a_power_cut_refuse_the_copy(bench):
    chip = bench.add(DS2431(memory="00"))
    command(bench.onewire(), 0x0F, 0, 0, *ROW)
    command(bench.onewire(), 0x55, 0, 0, 0)
    chip.vin = 0
    chip.vin = 3.3
    bench.wait("2ms")
    command(bench.onewire(), 0x55, 0, 0, 7)
    assert ([(finding.rule, finding.count) for finding in bench.findings], chip.memory[0]) == ([("copy-refused", 2)], 0)


@pytest.mark.parametrize(("wait", "works"), [("9994us", True), ("9993us", False)])
def test_the_wire_stays_high_while_it_programs(bench, wait, works):
    """The master's last slot ends 6 µs after its rise."""
    chip = bench.add(DS2431())
    assert (write_row(bench, 0, wait=wait) == 0xAA, chip.memory[:8] == ROW) == (works, works)
    assert verdicts(bench) == (set() if works else {("wire-not-idle", "error")})


@pytest.mark.parametrize(("code", "stored"), [(0x55, 0x0F), (0xAA, 0x03), (0x12, 0x33)])
def test_page_protection(bench, code, stored):
    chip = bench.add(DS2431(memory=b"\x0f" * 128))
    write_row(bench, 0x80, [0, code, 0, 0, 0, 0, 1, 2])
    assert [write_row(bench, address, b"\x33" * 8) for address in (0x18, 0x20)] == [0xAA, 0xAA]
    write_row(bench, 0x80, [0, 0x12, 0, 0, 0, 0, 1, 2])
    assert (chip.memory[0x1F], chip.memory[0x20]) == (0x33, stored)
    assert chip.memory[0x80:0x88] == bytes([0, code, 0, 0, 0, 0x55, 1, 2])
    assert verdicts(bench) == (set() if code == 0x12 else {("write-protected", "warning")})


def test_copy_protection_blocks_the_registers_and_protected_pages(bench):
    bench.add(DS2431(memory=bytes(128) + b"\x55\x00\x00\x00\xaa"))
    assert [write_row(bench, address) for address in (0x00, 0x20, 0x80)] == [0xFF, 0xAA, 0xFF]


def test_resume_selects_the_chip_that_was_last_matched(bench):
    chips = [bench.add(DS2431(memory=byte)) for byte in ("01", "02")]
    wire = bench.onewire()
    for chip in chips:
        wire.select(chip.rom)
        wire.reset()
        wire.write([0xA5, 0xF0, 0, 0])
        assert wire.read(1) == chip.memory[:1]
    assert not bench.findings


@pytest.mark.parametrize("corner", ["min", "typ", "max"])
def test_overdrive_match_takes_one_chip_there_until_a_standard_reset(corner):
    bench = Bench(corner=corner)
    chips = [bench.add(part) for part in (DS2431(), DS2431(), DS18B20())]
    wire = bench.onewire()
    wire.reset()
    wire.write([0x69])
    wire.overdrive = True
    wire.write(bytes.fromhex(chips[1].rom))
    assert wire.search() == [chips[1].rom]
    wire.overdrive = False
    assert len(wire.search()) == 3
    assert not bench.findings


@pytest.mark.parametrize(
    ("name", "legal", "broken", "found"),
    [
        ("slot", 65, 64.9, ("marginal-slot", "warning")),
        ("read_low", 5, 4.9, ("marginal-read-low", "warning")),
        ("zero_low", 52.1, 52, ("marginal-write-0", "warning")),
        ("reset_low", 640, 641, ("reset-too-long", "warning")),
        ("reset_high", 305, 304, ("slot-too-soon", "error")),
    ],
)
def test_its_own_limits(bench, name, legal, broken, found):
    bench.add(DS2431())
    for value, expected in ((legal, set()), (broken, {found})):
        master = BitBang(bench, **{"zero_low": 55, name: value})
        master.reset()
        master.write(0x33)
        assert (master.read(1), verdicts(bench)) == (b"\x2d", expected)


def test_too_much_memory_is_refused():
    with pytest.raises(InputError, match="145 bytes are more than the chip's 144"):
        DS2431(memory=bytes(145))


@pytest.mark.parametrize(("duration", "status"), [("500us", 0x07), ("1s", 0x20)])
def test_a_long_short_is_a_power_cut(bench, duration, status):
    bench.add(DS2431())
    wire = bench.onewire()
    command(wire, 0x0F, 0, 0, *range(8))
    wire.short(duration)
    bench.wait("2s")
    command(wire, 0xAA)
    assert wire.read(3)[2] == status


@pytest.mark.parametrize(("wait", "expected"), [("1399us", {("early-reset", "warning")}), ("1400us", set())])
def test_power_up_gives_a_presence_pulse_within_2_ms(bench, wait, expected):
    chip = bench.add(DS2431(vin=0))
    chip.vin = 3.3
    bench.wait("100us")
    assert bench.pin("DQ").read() == 0
    bench.wait(wait)
    assert bench.onewire().reset()  # its low lasts 500 µs
    assert verdicts(bench) == expected


@pytest.mark.parametrize(("high_us", "found"), [(5, set()), (4.9, {("marginal-recovery", "warning")})])
def test_the_recovery_before_a_reset_in_overdrive(bench, high_us, found):
    bench.add(DS2431())
    wire = bench.onewire()
    wire.reset()
    wire.write([0x3C])
    wire.overdrive = True
    assert wire.reset()
    master = BitBang(bench)
    master.low(8)
    master.wait(high_us)
    assert wire.reset()
    assert verdicts(bench) == found
