"""The DS2482-100, by its datasheet and under Adafruit's driver."""

import pytest

from chipdouble import Bench
from chipdouble.devices import DS18B20, DS2431, DS2482
from support.onewire import OTHER_ROM, ROM, verdicts
from support.waves import bus

ADDRESS = 0x18
BUSY, PPD, SD, LL, RST, SBR, TSB, DIR = (1 << bit for bit in range(8))


def bridged(bench, *chips):
    bench.add(DS2482(pins={"IO": "DQ"}))
    return [bench.add(chip) for chip in chips]


def run(bench, *command):
    """Gives the status once the line is free."""
    bench.i2c().write(ADDRESS, command)
    while command[0] != 0xD2 and (status := bench.i2c().read(ADDRESS, 1)[0]) & BUSY:
        pass
    return None if command[0] == 0xD2 else status


def transaction(bench, *data, length=0):
    assert run(bench, 0xB4) & PPD
    for byte in data:
        run(bench, 0xA5, byte)
    return bytes(read_byte(bench) for _ in range(length))


def read_byte(bench):
    run(bench, 0x96)
    return bench.i2c().write_read(ADDRESS, [0xE1, 0xE1], 1)[0]


def adafruits(bench):
    from adafruit_ds248x import Adafruit_DS248x

    return Adafruit_DS248x(bench.busio_i2c())


def test_adafruits_driver_finds_and_reads_thermometers(bench):
    cold, _ = bridged(bench, DS18B20(rom=ROM), DS18B20(rom=OTHER_ROM))
    with bench.patched():
        driver = adafruits(bench)
        code = bytearray(8)
        assert [driver.onewire_search(code) and code.hex() for _ in range(3)] == [ROM, OTHER_ROM, False]
        for celsius in (-55, -0.0625, 125):
            cold.temperature = celsius
            assert driver.ds18b20_temperature(bytes.fromhex(ROM)) == celsius
    assert not bench.findings


def test_adafruits_driver_looks_for_presence_without_waiting_and_so_fails_on_a_fast_bus(bench):
    bridged(bench, DS18B20())
    bench.i2c().hz = "400kHz"
    with bench.patched(), pytest.raises(RuntimeError, match="No presence pulse"):
        adafruits(bench)


def test_status_after_resets(bench):
    [chip] = bridged(bench, DS18B20())
    assert run(bench, 0xF0) == RST | LL
    assert run(bench, 0xB4) == RST | LL | PPD
    run(bench, 0xD2, 0xE1)
    assert bench.i2c().read(ADDRESS, 2) == b"\x01\x01"
    bench.onewire().short()
    assert run(bench, 0xB4) == SD
    bench.onewire().end_short()
    chip.vin = 0
    assert run(bench, 0xB4) == LL
    assert not bench.findings


@pytest.mark.parametrize(("wait_us", "refused"), [(1244, False), (1000, True)])
def test_a_command_while_busy_is_refused(bench, wait_us, refused):
    bridged(bench, DS18B20())
    bench.i2c().write(ADDRESS, [0xB4])
    bench.wait(f"{wait_us}us")
    if refused:
        with pytest.raises(OSError):
            bench.i2c().write(ADDRESS, [0xA5, 0xCC])
    else:
        bench.i2c().write(ADDRESS, [0xA5, 0xCC])
    assert verdicts(bench) == ({("busy", "error")} if refused else set())


def test_data_read_while_busy_is_the_old_byte(bench):
    bridged(bench, DS18B20())
    assert transaction(bench, 0x33, length=1) == b"\x28"
    bench.i2c().write(ADDRESS, [0x96])
    bench.i2c().hz = "400kHz"
    assert bench.i2c().write_read(ADDRESS, [0xE1, 0xE1], 1) == b"\x28"
    assert verdicts(bench) == {("early-read", "error")}


@pytest.mark.parametrize(
    ("data", "acknowledged"), [([0x00], False), ([0xE1, 0], False), ([0xD2, 1], True), ([0xA5], True)]
)
def test_bad_commands(bench, data, acknowledged):
    bridged(bench)
    if acknowledged:
        bench.i2c().write(ADDRESS, data)
    else:
        with pytest.raises(OSError):
            bench.i2c().write(ADDRESS, data)
    assert verdicts(bench) == {("bad-command", "error")}
    assert bench.chips["DS2482"].registers["Configuration"] == 0


@pytest.mark.parametrize(("direction", "rom"), [(0x00, ROM), (0x80, OTHER_ROM)])
def test_triplets_search(bench, direction, rom):
    bridged(bench, DS18B20(rom=ROM), DS18B20(rom=OTHER_ROM))
    transaction(bench, 0xF0)
    statuses = [run(bench, 0x78, direction) for _ in range(64)]
    assert sum(bool(status & DIR) << bit for bit, status in enumerate(statuses)).to_bytes(8, "little").hex() == rom
    assert [bit for bit, status in enumerate(statuses) if not status & (SBR | TSB)] == [16]


@pytest.mark.parametrize("strong", [True, False])
def test_spu_powers_a_parasite_conversion_and_then_clears(bench, strong):
    bridged(bench, DS18B20(parasite=True))
    transaction(bench, 0xCC)
    run(bench, 0xD2, 0xB4 if strong else 0xF0)
    run(bench, 0xA5, 0x44)
    bench.wait("750ms")
    assert transaction(bench, 0xCC, 0xBE, length=2) == (b"\x90\x01" if strong else b"\x50\x05")
    assert bench.chips["DS2482"].registers["Configuration"] == 0
    assert verdicts(bench) == (set() if strong else {("no-strong-pull-up", "error")})


def test_a_reset_with_spu_set(bench):
    bridged(bench, DS18B20())
    run(bench, 0xD2, 0xB4)
    run(bench, 0xB4)
    assert verdicts(bench) == {("strong-pull-up-in-reset", "error")}


@pytest.mark.parametrize("corner", ["min", "typ", "max"])
def test_both_speeds_meet_a_ds2431s_limits_and_replay(tmp_path, corner):
    bench = Bench(corner=corner)
    bridged(bench, DS2431(memory="c0fe"))
    bench.wait("1ms")
    assert transaction(bench, 0x33, length=1) == b"\x2d"
    transaction(bench, 0x3C)
    run(bench, 0xD2, 0x78)
    assert transaction(bench, 0xCC, 0xF0, 0, 0, length=2) == b"\xc0\xfe"
    assert not bench.findings
    bench.write_report(tmp_path / "run.vcd")
    again = Bench()
    [chip] = bridged(again, DS2431())
    again.replay(tmp_path / "run.vcd")
    assert not again.findings
    assert chip.memory[:2] == b"\xc0\xfe"


@pytest.mark.parametrize(("from_reset", "severity"), [(False, "inconclusive"), (True, "error")])
def test_a_capture_may_open_in_overdrive(tmp_path, from_reset, severity):
    bench = Bench()
    bench.add(DS2482())
    wave = bus().i2c(ADDRESS, 0x96).i2c(ADDRESS, 0x96)  # a byte takes 582 µs, or 88 in overdrive
    bench.replay(wave.save(tmp_path / "bus.vcd"), from_reset=from_reset)
    assert verdicts(bench) == {("busy", severity)}
