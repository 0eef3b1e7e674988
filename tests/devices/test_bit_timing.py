"""Where a datasheet's bit timing departs from the I²C specification's. Expected values are from the datasheets."""

import pytest

from chipdouble import devices
from chipdouble.emulator import Bench
from support.waves import BitBang, bus, found


def findings_at(part, high_speed=False, **times):
    bench = Bench()
    chip = bench.add(getattr(devices, part)())
    host = BitBang(bench)
    if high_speed:
        host.start(0x04)
    vars(host).update(times)
    for _ in range(1 if high_speed else 2):
        assert host.write(chip.address, [])
    return found(bench)


@pytest.mark.parametrize(
    ("part", "high_speed", "time", "least_ns"),
    [
        ("SHT31", False, "low", 650),
        ("SHT31", False, "stop_setup", 600),
        ("SHT31", False, "start_hold", 240),
        ("BME280", False, "setup", 160),
        ("BMP280", True, "setup", 30),
        ("LM75B", False, "start_hold", 100),
        ("LM75B", False, "stop_setup", 100),
        ("ADS1115", False, "free", 600),
        ("INA219", True, "low", 250),
    ],
)
def test_a_parts_own_minimum(part, high_speed, time, least_ns):
    assert findings_at(part, high_speed, **{"setup": 200, time: least_ns}) == set()
    assert findings_at(part, high_speed, **{"setup": 200, time: least_ns - 1}) == {"bus-timing (w)"}


@pytest.mark.parametrize(("part", "period_ns"), [("ADS1115", 100_000), ("INA219", 1_000_000), ("LM75B", 50_000_000)])
def test_the_slowest_clock(part, period_ns):
    assert findings_at(part, high=period_ns - 5500) == set()
    assert findings_at(part, high=period_ns - 5499) == {"clock-too-slow (w)"}


@pytest.mark.parametrize(("high_ns", "findings"), [(95, set()), (93, {"clock-too-fast"})])
def test_an_mcp4725_takes_3_4_mhz_after_a_master_code(high_ns, findings):
    assert findings_at("MCP4725", high_speed=True, low=200, setup=100, high=high_ns) == findings


@pytest.mark.parametrize(("period_ns", "shown"), [(10_000, False), (80_000, True)])
def test_the_slowest_clock_has_a_margin_only_near_it(bench, period_ns, shown):
    chip = bench.add(devices.ADS1115())
    BitBang(bench, high=period_ns - 5500).write(chip.address, [])
    assert ("clock-too-slow" in str(bench.report())) == shown


OVERHEARD = {"clock-too-fast (w)"}


@pytest.mark.parametrize("slow", [devices.DS1307, devices.PCF8574])
@pytest.mark.parametrize(("khz", "findings"), [(100, set()), (101, OVERHEARD)])
def test_a_slow_part_overhears_a_fast_message(tmp_path, slow, khz, findings):
    live = Bench(i2c_hz=1000 * khz)
    replay = Bench()
    for bench in (live, replay):
        bench.add(devices.LM75B())
        bench.add(slow())
    live.i2c().write(0x48, [])
    replay.replay(bus().i2c(0x48, khz=khz).save(tmp_path / "bus.vcd"))
    assert found(live) == found(replay) - {"no-activity (w)", "bus-timing (w)"} == findings


@pytest.mark.parametrize("joins_by", ["a switch", "power", "being added"])
def test_a_slow_part_overhears_only_once_it_is_on_the_bus(joins_by):
    bench = Bench(i2c_hz="400kHz")
    bench.add(devices.TCA9548A(name="mux"))
    if joins_by != "being added":
        slow = bench.add(devices.PCF8574(behind="mux:0") if joins_by == "a switch" else devices.PCF8574(vin=0))
    bench.i2c().write(0x70, [0])
    assert not found(bench)
    if joins_by == "a switch":
        bench.i2c().write(0x70, [1])
    elif joins_by == "power":
        slow.vin = 5
    else:
        bench.add(devices.PCF8574())
    bench.i2c().write(0x70, [0])
    assert found(bench) == OVERHEARD
