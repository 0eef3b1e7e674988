"""Captures of the WS2812B and the DHT sensors: real ones, damaged ones and random ones."""

import re
import subprocess
from random import Random

import numpy as np
import pytest

from chipdouble.devices import DHT11, DHT22, TPS61165, WS2812B
from chipdouble.emulator import Bench
from support import CAPTURES, needs_captures, tool
from support.captures import read_all, sr
from support.expanders import errors
from support.pulse_codes import dht_read, dht_reply_ns, digits, easyscale_ns, pixel_widths, play, recording, replayed
from support.waves import Wave, found

FOLDER = CAPTURES / "single_wire"
USUAL = "start-too-long (w)"
REPLY = "0292010da2"
MS = 1_000_000


def finished(chip, path, **options):
    bench = replayed(chip, path, **options)
    chip.on_finish(bench.now_ns)
    return bench


def sigrok(path, *options):
    return subprocess.run([tool("sigrok-cli"), "-i", path, *options], capture_output=True, text=True, check=True).stdout


def shown(strip):
    return [span.peek().value.text_rows()[0] for span in strip.outputs["PIXELS"].history]


@needs_captures
@pytest.mark.parametrize(
    ("name", "replies", "rules"),
    [
        ("am2301/am2301_100khz", 9, {USUAL}),
        ("am2301/am2301_500khz", 2, {USUAL}),
        ("am2302/am2302_1mhz", 1, set()),
        ("am2302/am2302_1mhz_200s", 88, {USUAL}),
        ("am2302/am2302_1mhz_triggered", 1, {USUAL}),
        ("am2302/am2302_1mhz_delay2000us_1ms_low", 3, set()),
        ("am2302/am2302_1mhz_delay2000us_100us_low", 0, {"start-too-short"}),
        ("am2302/am2302_1mhz_delay2000us_300us_low", 5, {"start-too-short"}),
        ("am2302/am2302_1mhz_delay0us_50ms_low", 11, {USUAL, "read-too-often"}),
        ("am2302/am2302_1mhz_delay1s", 8, {USUAL, "read-too-often"}),
        ("am2302/am2302_1mhz_delay500us", 13, {USUAL, "read-too-often"}),
        ("dht11/dht11_100khz", 3, set()),
        ("dht11/dht11_1mhz", 2, set()),
        ("dht11/dht11_24mhz", 1, set()),
    ],
)
def test_real_sensors(name, replies, rules):
    chip = DHT11() if name.startswith("dht11") else DHT22()
    bench = finished(chip, FOLDER / f"{name}.sr", map={"DATA": "SDA"})
    assert (chip.values["replies"], found(bench)) == (replies, rules)


@needs_captures
@pytest.mark.parametrize(
    ("part", "wrong", "name", "device"),
    [(DHT22, DHT11, "am2302/am2302_1mhz_200s", "am230x/rht"), (DHT11, DHT22, "dht11/dht11_1mhz", "dht11")],
)
def test_readings_are_sigroks_and_the_wrong_sensor_is_caught(part, wrong, name, device):
    path = FOLDER / f"{name}.sr"
    assert "mismatch" in found(finished(wrong(), path, map={"DATA": "SDA"}))
    path = FOLDER / f"{name.removesuffix('_200s')}.sr"
    chip = part()
    finished(chip, path, map={"DATA": "SDA"})
    decoded = dict(
        re.findall(r"(Humidity|Temperature): ([\d.]+)", sigrok(path, "-P", f"am230x:sda=SDA:device={device}"))
    )
    assert {key: chip.values[key.lower()] for key in decoded} == {key: float(text) for key, text in decoded.items()}
    assert len(decoded) == 2


@needs_captures
@pytest.mark.parametrize(("revision", "rules"), [("first", set()), ("V5", {"low-too-short"})])
def test_a_real_ring_meets_only_the_first_datasheet(revision, rules):
    strip = WS2812B(count=24, revision=revision)
    bench = finished(strip, FOLDER / "ws2812b_neopixel24/ws2812b_neopixel24_24mhz.sr", map={"DIN": "DATA_IN"})
    assert found(bench) == rules
    assert strip.values["pixels"].split()[12:15] == ["010019", "020025", "030034"]


@needs_captures
def test_the_ring_at_6_mhz_has_certain_colours_and_undecided_limits():
    strip = WS2812B(count=24)
    bench = finished(strip, FOLDER / "ws2812b_neopixel24/ws2812b_neopixel24_6mhz.sr", map={"DIN": "DATA_IN"})
    assert found(bench) == {"coarse-samples (?)"}
    assert all(span.certain for span in strip.outputs["PIXELS"].history[1:])


@needs_captures
def test_four_strips_at_5_mhz():
    bench = Bench()
    strips = [bench.add(WS2812B(count=255, pins={"DIN": f"UNI{n}"})) for n in (1, 2, 3, 4)]
    path = FOLDER / "ws281x/ws281x_4ch_5mhz_snippet.sr"
    bench.replay(path)
    assert found(bench) == {"coarse-samples (?)"}
    # Each strip has one colour, which sigrok-cli misreads wherever a 1 was sampled as 600 ns high and 600 ns low.
    assert [len(set(strip.values["pixels"].split())) for strip in strips] == [1] * 4
    assert all(strip.outputs["PIXELS"].certain for strip in strips)
    decoded = re.findall("#(.{6})", sigrok(path, "-P", "rgb_led_ws281x:din=UNI1", "-A", "rgb_led_ws281x=rgb"))
    ones = np.bitwise_or.reduce([int(colour, 16) for colour in decoded])
    assert strips[0].values["pixels"][:6] == f"{ones:06x}"


def cut(level, widths, start, end):
    """The level and the widths between two times."""
    edges = np.cumsum(widths)
    inside = edges[(start < edges) & (edges < end)]
    return level ^ int((edges <= start).sum()) & 1, np.diff([start, *inside, end]).tolist()


@needs_captures
def test_a_real_reply_cut_anywhere_raises_no_alarm(tmp_path):
    levels, edges, end = read_all(FOLDER / "am2302/am2302_1mhz.sr")
    index = max(range(len(edges)), key=lambda channel: len(edges[channel]))
    widths = np.diff([0, *edges[index], end])
    for time in range(edges[index][0] - 100_000, edges[index][-1] + 100_000, 137_000):
        for span in ((time, end), (0, time)):
            chip = DHT22()
            wave = recording("DATA", *cut(levels[index], widths, *span))
            bench = finished(chip, wave.save(tmp_path / "cut.vcd", "1 MHz"))
            assert set(errors(bench)) <= {"no-activity"}, span
            assert chip.values["temperature"] == 23.8 or (chip.values["temperature"] is None and bench.findings)


def test_frames_cut_anywhere_raise_no_alarm(tmp_path):
    one = [*pixel_widths(digits("010203 040506"))[:-1], 60_000]
    widths = [60_000, *one, *one, *one, *one]
    for time in range(50_000, 200_000, 3700):
        strip = WS2812B(count=2)
        wave = recording("DIN", *cut(0, widths, time, time + 200_000))
        bench = finished(strip, wave.save(tmp_path / "cut.vcd"))
        assert (strip.values["pixels"], found(bench)) in [("020103 050406", set()), (None, {"unknown-start (?)"})]


def test_pixels_that_a_capture_never_wrote_are_not_known(tmp_path):
    strip = WS2812B(count=2)
    replayed(strip, recording("DIN", 0, [MS, *pixel_widths(digits("010203"))]).wait(60).save(tmp_path / "a.vcd"))
    assert strip.values == {"pixels": "020103 ??????", "supply_ma": None} and not strip.outputs["LED2"].certain


@pytest.mark.parametrize("mhz", [1, 2, 4, 5, 8, 10, 20])
def test_coarse_samples_of_a_strip_are_never_an_error_or_a_wrong_certainty(tmp_path, mhz):
    for seed in range(6):
        data = Random(seed).randbytes(6).hex()
        widths = [MS + 37 * seed, *pixel_widths(digits(data), (360, 900, 760, 510))[:-1], MS]
        strip = WS2812B(count=2)
        bench = finished(strip, recording("DIN", 0, widths, 1000 // mhz).save(tmp_path / "a.vcd", f"{mhz} MHz"))
        right = strip.values["pixels"] == " ".join(
            data[n + 2 : n + 4] + data[n : n + 2] + data[n + 4 : n + 6] for n in (0, 6)
        )
        assert not errors(bench)
        assert right or (bench.findings and not strip.outputs["PIXELS"].certain)
        assert mhz < 20 or (right and not bench.findings)


@pytest.mark.parametrize("khz", [5, 10, 20, 40, 50, 100, 500])
def test_coarse_samples_of_a_sensor(tmp_path, khz):
    for phase in range(0, 50_000, 13_000):
        widths = [3000 * MS + phase, *dht_reply_ns(REPLY, 5000), 2100 * MS, *dht_reply_ns(REPLY, 5000), 50 * MS]
        chip = DHT22()
        bench = finished(chip, recording("DATA", 1, widths, MS // khz).save(tmp_path / "a.vcd", f"{khz} kHz"))
        assert (chip.values["humidity"], found(bench)) == (
            (65.8, set()) if khz >= 50 else (None, {"unreadable-reply (?)"})
        )


def test_glitches_of_a_microsecond_change_nothing(tmp_path):
    random = Random(0)
    for _ in range(10):
        widths = []
        for width in [3000 * MS, *dht_reply_ns(REPLY), MS]:
            before = random.randrange(1000, width - 1000, 1000)
            widths += [before, 1000, width - before - 1000] if random.random() < 0.3 else [width]
        chip = DHT22()
        bench = finished(chip, recording("DATA", 1, widths).save(tmp_path / "a.vcd", "1 MHz"))
        assert (chip.values["temperature"], found(bench)) == (26.9, set())


@pytest.mark.parametrize(
    ("widths", "rule"),
    [
        (dht_reply_ns("0292010db2"), "mismatch"),  # the datasheet's example of a bad sum
        (dht_reply_ns(REPLY[:8]), "mismatch"),
        (dht_reply_ns(REPLY)[:1], "mismatch"),
        ([*dht_reply_ns(REPLY)[:20], MS], "reply-interrupted"),
    ],
)
def test_a_wrong_reply_is_caught(tmp_path, widths, rule):
    wave = recording("DATA", 1, [3000 * MS, *widths, 50 * MS])
    assert rule in found(finished(DHT22(), wave.save(tmp_path / "a.vcd", "1 MHz")))


@pytest.mark.parametrize(
    ("chip", "net", "level", "widths", "rate", "sample_ns", "key", "value"),
    [
        (DHT22, "DATA", 1, [MS, *dht_reply_ns(REPLY), MS], "1 MHz", 1000, "temperature", 26.9),
        (WS2812B, "DIN", 0, [60_000, *pixel_widths(digits("010203"))[:-1], 60_000], "50 MHz", 20, "pixels", "020103"),
    ],
)
def test_an_analog_channel(tmp_path, chip, net, level, widths, rate, sample_ns, key, value):
    samples = np.repeat((np.arange(len(widths)) + level) % 2, np.array(widths) // sample_ns)
    volts = np.convolve(np.pad(samples * 5.0, 1, "edge"), [0.2, 0.6, 0.2], "valid")
    volts += np.random.default_rng(0).uniform(-0.4, 0.4, len(volts))
    path = tmp_path / "analog.sr"
    path.write_bytes(sr({}, rate=rate, analog={net: volts}))
    model = chip()
    assert not found(finished(model, path))
    assert model.values[key] == value


def test_a_timed_event_falls_inside_a_frame(tmp_path):
    bench = Bench()
    strip = bench.add(WS2812B(count=8))
    bench.internals.events.schedule(1_100_000, lambda: strip.set(vin=0))
    widths = [MS, *pixel_widths(digits("00" * 23)), *pixel_widths(digits("00"), (100, 900, 0, 0))]
    bench.replay(recording("DIN", 0, widths).wait(60).save(tmp_path / "a.vcd"))
    assert strip.state == "unpowered" and not found(bench)


@pytest.mark.parametrize(("count", "rules"), [(1, set()), (2, {"mismatch"})])
def test_a_captured_dout_is_compared(tmp_path, count, rules):
    wave = Wave(DIN=0, DOUT=0)
    for _ in range(2):
        for bit in range(72):
            passed = int(bit >= 24)
            wave.set("DIN", 1, 0.2).set("DOUT", passed, 0.2).set("DIN", 0, 0.2).set("DOUT", 0, 0.65)
        wave.wait(60)
    assert found(finished(WS2812B(count=count), wave.save(tmp_path / "a.vcd"), map={"DOUT": "DOUT"})) == rules


def test_a_sensor_goes_from_live_use_to_a_capture_and_back(tmp_path, bench):
    chip = bench.add(DHT22(temperature=0, humidity=0))
    assert dht_read(bench) == "0000000000"
    bench.replay(recording("DATA", 1, [3000 * MS, *dht_reply_ns(REPLY), 3000 * MS]).save(tmp_path / "a.vcd"))
    assert chip.values["temperature"] == 26.9
    assert dht_read(bench) and not found(bench)


@pytest.mark.parametrize(
    ("part", "net", "level", "widths", "key", "value"),
    [
        (DHT22, "DATA", 1, [*dht_reply_ns(REPLY), 2100 * MS], "temperature", 26.9),
        (WS2812B, "DIN", 0, [*pixel_widths(digits("010203"))[:-1], MS], "pixels", "020103"),
    ],
)
def test_a_gap_in_mid_transfer_raises_no_alarm(tmp_path, part, net, level, widths, key, value):
    lines = recording(net, level, [MS, *widths * 3]).save(tmp_path / "a.vcd").read_text().split("\n")
    changes = [number for number, line in enumerate(lines) if line in ("0a", "1a")]
    for number in changes[len(widths) + 10 : len(widths) + 21]:
        lines[number] = "xa"
    (tmp_path / "a.vcd").write_text("\n".join(lines))
    chip = part()
    bench = finished(chip, tmp_path / "a.vcd")
    assert chip.values[key] == value and not errors(bench)


def damaged(random, widths, odd_ns):
    return [random.choice(odd_ns) if random.random() < 0.01 else width for width in widths]


@pytest.mark.parametrize("seed", range(25))
def test_runs_give_what_single_edges_give(tmp_path, seed):
    random = Random(seed)
    widths = [MS]
    for _ in range(4):
        bits = pixel_widths(digits(random.randbytes(random.choice([3, 6, 7, 15, 18])).hex()), (300, 900, 750, 600))
        widths += [*damaged(random, bits, [1, 249, 599, 600, 951, 6000, 50_000, 280_000])[:-1], MS]
    revisions = [random.choice(["first", "V5"]) for _ in range(2)]
    results = []
    for live in (True, False):
        bench = Bench()
        near = bench.add(WS2812B(count=2, revision=revisions[0], pins={"DOUT": "LINK"}))
        far = bench.add(WS2812B(count=3, revision=revisions[1], pins={"DIN": "LINK"}))
        if live:
            play(bench, "DIN", 0, widths)
        else:
            bench.replay(recording("DIN", 0, widths).save(tmp_path / "a.vcd"), from_reset=True)
        counts = {(f.chip, f.rule): f.count for f in bench.findings if f.rule not in ("no-activity", "coarse-samples")}
        results.append((shown(near), shown(far), counts, bench.report()["margins"]))
    assert results[0] == results[1]


@pytest.mark.parametrize("seed", range(25))
def test_damaged_traffic_never_raises_and_never_gives_a_wrong_reading(tmp_path, seed):
    random = Random(seed)
    odd = [1000, 4000, 20_000, 100_000, 400_000, 3 * MS]
    rate = random.choice([None, "1 MHz"])
    sensor = DHT22()
    widths = damaged(random, [3000 * MS, *dht_reply_ns(REPLY)] * 3, odd)
    bench = finished(sensor, recording("DATA", 1, [*widths, MS]).save(tmp_path / "a.vcd", rate))
    assert sensor.values["temperature"] in (26.9, None)
    assert sensor.values["replies"] == 3 or bench.findings

    driver = TPS61165(rset=1)
    widths = damaged(random, [3 * MS, 150_000, 300_000, 10_000, *easyscale_ns(0x72, 14) * 3], odd)
    bench = finished(driver, recording("CTRL", 0, widths).wait(9000).save(tmp_path / "a.vcd", rate))
    assert driver.values["fb_mv"] == 50 or bench.findings or 3 * MS in widths[1:]
