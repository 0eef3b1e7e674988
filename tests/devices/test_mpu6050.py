"""Expected values are from the MPU-6050's product specification and register map."""

import math
import struct
import time

import pytest
from pytest import approx

from chipdouble.devices import LM75B, MPU6050
from chipdouble.emulator import Bench
from support.sensors import captured, refuses, replayed
from support.waves import found

ADDRESS = 0x68
SMPLRT_DIV = 0x19
CONFIG = 0x1A
GYRO_CONFIG = 0x1B
ACCEL_CONFIG = 0x1C
FIFO_EN = 0x23
INT_PIN_CFG = 0x37
INT_ENABLE = 0x38
INT_STATUS = 0x3A
USER_CTRL = 0x6A
PWR_MGMT_1 = 0x6B
PWR_MGMT_2 = 0x6C
FIFO_COUNT = 0x72
FIFO_R_W = 0x74


def write(bench, register, *values):
    bench.i2c().write(ADDRESS, [register, *values])


def read(bench, register, length=1):
    return int.from_bytes(bench.i2c().write_read(ADDRESS, [register], length))


def outputs(bench):
    return struct.unpack(">7h", bench.i2c().write_read(ADDRESS, [0x3B], 14))


def awake_at_100_hz(bench, **arguments):
    """Its samples come each 10 ms from the time that this gives."""
    chip = bench.add(MPU6050(**arguments))
    write(bench, SMPLRT_DIV, 79)
    write(bench, PWR_MGMT_1, 0)
    return chip, bench.now_ns - 20_000


def test_it_starts_asleep(bench):
    chip = bench.add(MPU6050(address=0x68))
    assert (read(bench, 0x75), read(bench, PWR_MGMT_1), chip.state) == (0x68, 0x40, "standby")
    assert (outputs(bench), found(bench)) == ((0,) * 7, {"early-read", "asleep (w)"})


@pytest.mark.parametrize(
    ("setting", "lsb_g", "lsb_dps"), [(0, 16384, 131), (1, 8192, 65.5), (2, 4096, 32.8), (3, 2048, 16.4)]
)
def test_each_range_scales_and_saturates(bench, setting, lsb_g, lsb_dps):
    bench.add(MPU6050(acceleration=(-0.5, 17, -17), rotation=(100, -2100, 2100), temperature=35))
    write(bench, GYRO_CONFIG, setting << 3, setting << 3)
    write(bench, PWR_MGMT_1, 0)
    assert outputs(bench) == approx((-lsb_g / 2, 32767, -32768, -521, 100 * lsb_dps, -32768, 32767), abs=1)
    assert not bench.findings


@pytest.mark.parametrize(
    ("writes", "corner", "hz"),
    [
        ({PWR_MGMT_1: 0, SMPLRT_DIV: 79}, "typ", 100),
        ({PWR_MGMT_1: 0, SMPLRT_DIV: 9, CONFIG: 3}, "min", 95),
        ({PWR_MGMT_1: 1, SMPLRT_DIV: 9, CONFIG: 3}, "max", 101),
        ({PWR_MGMT_1: 0x28, PWR_MGMT_2: 0x87}, "typ", 20),
        ({PWR_MGMT_1: 7}, "typ", 0),
    ],
)
def test_the_sample_rate(writes, corner, hz):
    bench = Bench(corner=corner)
    bench.add(MPU6050())
    for register, value in {**writes, USER_CTRL: 0x40, FIFO_EN: 0x80}.items():
        write(bench, register, value)
    bench.wait("4s")
    assert read(bench, FIFO_COUNT, 2) == 2 * 4 * hz


def test_the_first_sample_takes_a_period(bench):
    awake_at_100_hz(bench)
    bench.wait("9ms")
    with bench.expect("early-read"):
        assert outputs(bench)[2] == 0


def x_at_1_khz(bench, low_pass, acceleration, ms):
    """Each sample from when the acceleration is set, in g."""
    chip = bench.add(MPU6050())
    for register, value in {CONFIG: low_pass, PWR_MGMT_1: 0, FIFO_EN: 0x08, USER_CTRL: 0x40}.items():
        write(bench, register, value)
    chip.acceleration = acceleration
    bench.wait(f"{ms}ms")
    frames = bench.i2c().write_read(ADDRESS, [FIFO_R_W], 6 * ms)
    return [x / 16384 for x, _, _ in struct.iter_unpack(">3h", frames)]


@pytest.mark.parametrize(("low_pass", "delay_ms"), [(2, 3.0), (3, 4.9), (4, 8.5), (5, 13.8)])
def test_the_filter_delays_a_step(bench, low_pass, delay_ms):
    samples = x_at_1_khz(bench, low_pass, (1, 0, 0), 90)
    assert sum(g < 0.5 for g in samples) == approx(delay_ms + 0.5, abs=1)
    assert samples[-1] == approx(1, abs=0.01)


@pytest.mark.parametrize(("low_pass", "hz"), [(3, 44), (4, 21)])
def test_the_filter_halves_the_power_at_its_bandwidth(bench, low_pass, hz):
    sine = [[f"{ms}ms", (math.sin(math.tau * hz * ms / 1000), 0, 0)] for ms in range(120)]
    assert max(x_at_1_khz(bench, low_pass, sine, 110)[50:]) == approx(0.5**0.5, abs=0.02)


def test_offsets_cancel_a_corner_and_a_reset_restores_them():
    """The steps are those of i2cdevlib's calibration: 8 and 4 of the finest ranges'."""
    bench = Bench(corner="max")
    bench.add(MPU6050())
    write(bench, PWR_MGMT_1, 0)
    bench.wait("5ms")
    ax, _, _, _, _, gy, _ = outputs(bench)
    trim = bench.i2c().write_read(ADDRESS, [0x06], 2)
    write(bench, 0x06, *struct.pack(">h", struct.unpack(">h", trim)[0] - 2 * round(ax / 16)))
    write(bench, 0x15, *struct.pack(">h", -round(gy / 4)))
    write(bench, USER_CTRL, 0x08)  # that library resets the DMP, even where it is not used
    bench.wait("5ms")
    assert (outputs(bench)[0], outputs(bench)[5], found(bench)) == (approx(0, abs=8), approx(0, abs=2), set())
    write(bench, 0x0A, 0x06, 0xFC)
    assert found(bench) == {"trim-overwritten (w)"}
    write(bench, PWR_MGMT_1, 0x80)
    assert (bench.i2c().write_read(ADDRESS, [0x06], 2), read(bench, 0x15, 2)) == (trim, 0)


@pytest.mark.parametrize(("wait", "findings"), [("1ms", set()), ("10ms", {"split-read (w)"})])
def test_two_reads_of_one_output(bench, wait, findings):
    awake_at_100_hz(bench)
    bench.wait("11ms")
    read(bench, 0x3B)
    bench.wait(wait)
    read(bench, 0x3C)
    assert found(bench) == findings


def test_corners_apply_the_tolerances():
    bench = Bench(corner="max")
    awake_at_100_hz(bench, rotation=(100, 0, 0))
    bench.wait("10ms")
    x, _, z, _, rate_x, rate_y, _ = outputs(bench)
    assert (x / 16384, z / 16384, rate_x / 131, rate_y / 131) == approx((0.05, 1.11, 123, 20), abs=0.001)


def test_the_self_test_gives_the_factory_trim(bench):
    awake_at_100_hz(bench, acceleration=(0, 0, 0))
    write(bench, GYRO_CONFIG, 0x40, 0x90)
    bench.wait("10ms")
    x, y, _, low = read(bench, 0x0D, 4).to_bytes(4)
    accel = 4096 * 0.34 * (0.92 / 0.34) ** (((x >> 5 << 2 | low >> 4 & 3) - 1) / 30)
    gyro = -25 * 131 * 1.046 ** ((y & 0x1F) - 1)
    seen = outputs(bench)
    assert seen[:3] + seen[4:] == approx((accel, 0, 0, 0, gyro, 0), abs=1)


def test_the_fifo_has_each_sample_in_the_order_of_the_registers(bench):
    awake_at_100_hz(bench, rotation=(0, 0, 1), temperature={"from": 36.53, "to": 46.53, "over": "1s"})
    write(bench, FIFO_EN, 0x98)
    write(bench, USER_CTRL, 0x44)
    bench.wait("35ms")
    write(bench, FIFO_EN, 0)
    assert (read(bench, FIFO_COUNT + 1), read(bench, FIFO_COUNT, 2)) == (0, 30)
    frames = list(struct.iter_unpack(">5h", bench.i2c().write_read(ADDRESS, [FIFO_R_W], 30)))
    assert frames == [(0, 0, 16384, 2 + 34 * n, 131) for n in (1, 2, 3)]
    assert not bench.findings
    assert (read(bench, FIFO_R_W), found(bench)) == (131, {"fifo-empty (w)"})


@pytest.mark.parametrize(
    ("wait", "looks", "lost"), [("1.705s", False, False), ("1.715s", True, True), ("24h", False, True)]
)
def test_an_overflow_puts_the_frames_out_of_step(bench, wait, looks, lost):
    awake_at_100_hz(bench)
    write(bench, FIFO_EN, 0x08)
    write(bench, USER_CTRL, 0x40)
    bench.wait(wait)
    write(bench, FIFO_EN, 0)
    assert read(bench, FIFO_COUNT, 2) == (1024 if lost else 1020)
    if looks:
        assert read(bench, INT_STATUS) == 0x11
    assert read(bench, FIFO_R_W, 6) == (0x0000_4000_0000 if lost else 0x0000_0000_4000)
    assert found(bench) == ({"overflow (w)"} if lost and not looks else set())
    write(bench, USER_CTRL, 0x04)
    assert read(bench, FIFO_COUNT, 2) == 0


@pytest.mark.parametrize("active_low", [0, 1])
def test_int_pulses_for_50_us_with_each_sample_all_day(bench, active_low):
    _, woke = awake_at_100_hz(bench)
    write(bench, INT_PIN_CFG, active_low << 7, 1)
    seen = []
    for sample in (1, 2, 8_640_000):
        for us in (-25, 25, 75):
            bench.wait(f"{woke + sample * 10_000_000 + us * 1000 - bench.now_ns}ns")
            seen.append(bench.pin("INT").read() ^ active_low)
    assert seen == [0, 1, 0] * 3
    write(bench, INT_ENABLE, 0)
    bench.wait("1s")
    assert (bench.pin("INT").read(), found(bench)) == (active_low, set())


@pytest.mark.parametrize("active_low", [0, 1])
@pytest.mark.parametrize(("open_drain", "findings"), [(0, {"contention"}), (1, set())])
def test_a_pulsing_int_is_push_pull_unless_it_is_made_open(bench, active_low, open_drain, findings):
    awake_at_100_hz(bench)
    write(bench, INT_PIN_CFG, active_low << 7, 1)
    bench.wait("1s")
    write(bench, INT_PIN_CFG, active_low << 7 | open_drain << 6)
    bench.pin("INT").low()
    bench.wait("20ms")
    assert found(bench) == findings
    bench.allow("contention")


@pytest.mark.parametrize(("config", "clears"), [(0x20, INT_STATUS), (0x30, 0x75)])
def test_a_latched_int_lasts_until_a_read(bench, config, clears):
    awake_at_100_hz(bench)
    write(bench, INT_PIN_CFG, config, 1)
    bench.wait("24h")
    read(bench, 0x75)
    assert bench.pin("INT").read() == (clears == INT_STATUS)
    read(bench, clears)
    assert bench.pin("INT").read() == 0
    bench.wait("10ms")
    assert bench.pin("INT").read() == 1


def test_a_read_of_nothing_but_axes_in_standby(bench):
    awake_at_100_hz(bench)
    write(bench, PWR_MGMT_1 + 1, 0x07)  # the gyroscope's
    bench.wait("20ms")
    outputs(bench)
    assert not found(bench)
    assert (read(bench, 0x43, 6), found(bench)) == (0, {"asleep (w)"})


def test_an_overflow_interrupts(bench):
    awake_at_100_hz(bench)
    for register, value in {INT_PIN_CFG: 0x20, INT_ENABLE: 0x10, FIFO_EN: 0x80, USER_CTRL: 0x40}.items():
        write(bench, register, value)
    bench.wait("5.125s")
    assert bench.pin("INT").read() == 0
    bench.wait("5ms")
    assert bench.pin("INT").read() == 1


def test_an_fsync_strobe_shows_in_one_sample_and_interrupts(bench):
    awake_at_100_hz(bench)
    write(bench, CONFIG, 5 << 3)
    write(bench, INT_PIN_CFG, 0x24)
    bench.pin("FSYNC").high()
    bench.pin("FSYNC").low()
    assert (bench.pin("INT").read(), read(bench, 0x36), read(bench, 0x36)) == (1, 0x80, 0)
    bench.wait("10ms")
    assert outputs(bench)[0] == 1
    bench.wait("10ms")
    assert outputs(bench)[0] == 0


def test_bypass_reaches_the_auxiliary_bus(bench):
    chip = bench.add(MPU6050())
    bench.add(LM75B(behind="MPU6050:0"))
    assert refuses(bench.i2c().read, 0x48, 1)
    write(bench, INT_PIN_CFG, 0x02)
    assert bench.i2c().read(0x48, 1) == bytes([25])
    chip.vin = 0
    assert refuses(bench.i2c().read, 0x48, 1)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ((USER_CTRL, 0x80), "DMP"),
        ((0x6F, *range(16)), "DMP"),
        ((USER_CTRL, 0x20), "auxiliary"),
        ((INT_ENABLE, 0x40), "motion"),
        ((PWR_MGMT_1, 4), "external clock"),
        ((0x1F, 1), "0x1f"),
    ],
)
def test_what_is_left_out_is_a_finding(bench, message, cause):
    bench.add(MPU6050())
    write(bench, *message)
    assert found(bench) == {"not-modelled (?)"}
    assert cause in bench.findings[0].message


@pytest.mark.parametrize(
    ("wait", "polls", "early"), [("99ms", False, True), ("100ms", False, False), ("0s", True, False)]
)
def test_a_reset_is_polled_or_waited_for(bench, wait, polls, early):
    chip, _ = awake_at_100_hz(bench)
    write(bench, PWR_MGMT_1, 0x80)
    assert (chip.state, chip.registers["SMPLRT_DIV"]) == ("standby", 0)
    bench.wait(wait)
    if polls:
        assert read(bench, PWR_MGMT_1) == 0x40
    write(bench, PWR_MGMT_1, 0)
    assert found(bench) == ({"early-command (w)"} if early else set())


@pytest.mark.parametrize(("wait", "findings"), [("28ms", {"settling (w)"}), ("30ms", set())])
def test_the_gyroscope_settles_after_power_on(bench, wait, findings):
    chip = bench.add(MPU6050(vin=0))
    chip.vin = 3.3
    write(bench, PWR_MGMT_1, 0)
    bench.wait(wait)
    outputs(bench)
    assert found(bench) == findings


@pytest.mark.parametrize(
    ("g", "rate", "celsius"), [((0, 0, 1), (0, 0, 0), -40), ((-1.9, 0.25, 1.9), (-490, 1, 490), 85)]
)
def test_adafruits_driver(bench, g, rate, celsius):
    """Its reset sets bits 5 to 3 of SIGNAL_PATH_RESET, which are reserved, in place of bits 2 to 0."""
    bench.add(MPU6050(acceleration=g, rotation=rate, temperature=celsius))
    with bench.patched():
        import adafruit_mpu6050

        driver = adafruit_mpu6050.MPU6050(bench.busio_i2c())
        assert [each / 9.80665 for each in driver.acceleration] == approx(g, abs=1e-4)
        assert [math.degrees(each) for each in driver.gyro] == approx(rate, abs=0.01)
        assert driver.temperature == approx(celsius, abs=0.002)
        driver.sample_rate_divisor = 79
        driver.accel_fifo_en = driver.fifo_en = True
        time.sleep(0.02)
        assert struct.unpack(">6h", driver.read_whole_fifo()) == approx([16384 * each for each in g * 2], abs=1)
    assert found(bench) == {"reserved-value (w)"}


BURST = ["68w 3b", "68r 00 00 e0 00 40 00 fd f7 00 83 00 00 ff 7d!"]


def test_a_replay_learns_what_it_sensed(tmp_path):
    chip = MPU6050()
    assert replayed(chip, captured(tmp_path, "68w 1c 08", *BURST)) == set()
    assert chip.values == {"acceleration": (0, -1, 2), "rotation": (1, 0, -1), "temperature": approx(35, abs=0.01)}


@pytest.mark.parametrize(
    ("script", "findings"),
    [
        (["68w 75", "68r 70!"], {"mismatch"}),
        (["68w 6b 80", "68w!", "68w 6b", "68r 80!", "68w 6b", "68r 40!", "68w 6b 01", 1, *BURST], set()),
        (["68w 19 ff", "68w 6b 00", *BURST, "68w 72", "68r 00 0c!", "68w 74", "68r 01 02 03!"], set()),
        (["68w 6b 40", "68w 19 ff", "68w 6b 00", *BURST], {"early-read"}),
        (["68w 1b 18", "68w 1b", "68r 00!"], {"mismatch"}),
        (["68w 6b", "68r 01!", "68w 19 ff", *BURST, "68w 0d", "68r 6e 70 8f 29!"], {"unknown-start (?)"}),
    ],
)
def test_what_a_capture_may_show(tmp_path, script, findings):
    assert replayed(MPU6050(), captured(tmp_path, *script)) == findings


@pytest.mark.parametrize(
    ("script", "findings"),
    [
        (["68w 6b 00", 5], set()),
        (["68w 6b 00", ("INT", 1), 5], {"mismatch"}),
        (["68w 37 80", ("INT", 1), 5], set()),
        (["68w 6b 00", "68w 38 01", ("INT", 1), 5], {"not-compared (w)"}),
    ],
)
def test_a_captured_int(tmp_path, script, findings):
    assert replayed(MPU6050(), captured(tmp_path, *script, INT=0), from_reset=True) == findings
