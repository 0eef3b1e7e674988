"""Captures played into the 1-Wire parts, and the reports of what passed."""

import io
import random

import pytest

from chipdouble import Bench
from chipdouble.devices import DS18B20, DS18S20, DS2431
from chipdouble.devices.kit import crc8
from chipdouble.emulator.reports.story import print_story
from support import CAPTURES, needs_captures
from support.onewire import CONVERT, OTHER_ROM, ROM, SKIP, Drawing, command, scratchpad, verdicts

AT_25 = bytes.fromhex("90014b467fff1010")
MISMATCH = {("mismatch", "error")}


def replayed(path, *chips, **options):
    bench = Bench()
    for chip in chips:
        bench.add(chip)
    bench.replay(path, **options)
    bench.internals.conclude()
    return bench


def real(name, *chips):
    channel = "0" if name.startswith(("ds18b20", "owfs")) else "OWR"
    return replayed(CAPTURES / "single_wire" / name, *chips, map={"DQ": channel})


def read(drawing, data=AT_25, crc=None):
    return drawing.reset().write(SKIP, 0xBE).answer(*data, crc8(data) if crc is None else crc)


def convert(wait_ms=750):
    return Drawing().reset().write(SKIP, CONVERT).wait(wait_ms * 1000)


@needs_captures
def test_a_real_master_sets_9_bits_without_a_reset_and_so_reads_too_early():
    chips = [DS18B20(rom=OTHER_ROM), DS18B20()]
    bench = real("ds18b20/2xds18b20.sr", *chips)
    assert verdicts(bench) == {("missing-reset", "warning"), ("early-read", "error")}
    assert [(chip.values["rom"], chip.values["temperature"]) for chip in chips] == [(OTHER_ROM, 24.0625), (ROM, 24.125)]


@needs_captures
def test_real_thermometers_beside_an_overdrive_chip_that_the_bench_lacks():
    chips = [DS18B20(), DS18S20()]
    bench = real("sockit_owm/onewire.sr", *chips)
    assert not bench.findings
    assert [chip.values["temperature"] for chip in chips] == [25.8125, 25.9375]
    assert "42a8a60300000067" in bench.report()["notes"][0]


@needs_captures
@pytest.mark.parametrize(
    ("name", "chip", "expected"),
    [
        ("owfs/ds28ea00.sr", lambda: DS18B20(rom="42a8a603000000"), {("marginal-write-0", "warning")}),
        ("owfs/owdir.sr", DS18B20, {("marginal-write-0", "warning")}),
        ("ds1985/ds1985_polling.sr", lambda: DS2431(rom="0be26c58000000"), set()),
    ],
)
def test_maxims_own_master_gets_no_error(name, chip, expected):
    assert verdicts(real(name, chip())) == expected


@needs_captures
def test_a_ds2432_has_the_ds2431s_rom_and_crc_but_another_status_byte():
    bench = real("ds2432/ds2432.sr", DS2431(rom="334aa474020000"))
    assert "of E/S" in bench.findings[0].message
    assert {finding.rule for finding in bench.findings} == {
        "mismatch",
        "unknown-command",
        "copy-refused",
        "missing-reset",
    }


@needs_captures
def test_wrong_models_are_caught(monkeypatch):
    assert verdicts(real("ds18b20/2xds18b20.sr", DS18B20(rom="28ee94f7271600"))) >= MISMATCH
    assert verdicts(real("sockit_owm/onewire.sr", DS18S20(parasite=True))) >= MISMATCH
    monkeypatch.setitem(DS18B20.register_map.defaults, "BYTE7", 0x11)
    assert verdicts(real("ds18b20/2xds18b20.sr", DS18B20())) >= MISMATCH


@pytest.mark.parametrize(
    ("drawing", "expected"),
    [
        (read(convert()), set()),
        (read(convert(), crc=0), MISMATCH),
        (read(read(convert()), AT_25.replace(b"\x90", b"\x91")), MISMATCH),
        (read(read(convert()).reset().write(SKIP, 0x4E, 1, 2, 0x7F)), MISMATCH),
        (convert().reset(presence=False), MISMATCH),
        (convert(751).answer(0), MISMATCH),
        (read(convert(500).answer(0xF0)), set()),
        (read(convert(500).answer(0)), {("early-read", "error")}),
        (read(convert(500), AT_25.replace(b"\x7f", b"\x5f")), set()),
        (convert(500).reset().write(SKIP, 0xBE).answer(0x90, 1), {("early-read", "inconclusive")}),
        (convert(90).reset().write(SKIP, 0xBE).answer(0x90, 1), {("early-read", "error")}),
        (Drawing().reset(low=400).write(SKIP, CONVERT), {("reset-too-short", "error")}),
        (Drawing().reset().bits([SKIP], one=25, zero=60), {("write-1-too-long", "error")}),
    ],
)
def test_what_follows_from_earlier_traffic_is_compared(tmp_path, drawing, expected):
    assert verdicts(replayed(drawing.save(tmp_path / "wire.vcd"), DS18B20(rom=ROM))) == expected


def alarm_search(drawing, answered):
    drawing.reset().write(0xEC)
    if not answered:
        return drawing.low(6, 64).low(6, 64)
    code = int.from_bytes(bytes.fromhex(ROM), "little")
    for index in range(64):
        for width in (6, 30, 6) if code >> index & 1 else (30, 6, 62):
            drawing.low(width, 70 - width)
    return drawing


@pytest.mark.parametrize("search_first", [True, False])
@pytest.mark.parametrize("answered", [True, False])
@pytest.mark.parametrize(("low_limit", "alarms"), [(25, True), (24, False)])
def test_an_alarm_search_is_compared_with_the_scratchpad(tmp_path, search_first, answered, low_limit, alarms):
    data = AT_25.replace(b"\x46", bytes([low_limit]))
    if search_first:
        drawing = read(alarm_search(convert(), answered), data)
    else:
        drawing = alarm_search(read(convert(), data), answered)
    bench = replayed(drawing.save(tmp_path / "wire.vcd"), DS18B20(rom=ROM))
    assert verdicts(bench) == (set() if answered == alarms else MISMATCH)


def test_new_limits_do_not_change_the_last_alarm(tmp_path):
    drawing = read(convert().reset().write(SKIP, 0x4E, 0x4B, 0, 0x7F), AT_25.replace(b"\x46", b"\0"))
    assert not replayed(alarm_search(drawing, True).save(tmp_path / "wire.vcd"), DS18B20(rom=ROM)).findings


def test_a_capture_that_opens_with_resume_is_no_pass(tmp_path):
    path = Drawing().reset().write(0xA5, 0xF0, 0, 0).answer(1).save(tmp_path / "wire.vcd")
    assert verdicts(replayed(path, DS2431())) == {("unknown-start", "inconclusive")}
    assert not replayed(path, DS2431(), from_reset=True).findings


def test_85_degrees_is_early_only_where_the_capture_opens_at_power_on(tmp_path):
    path = read(Drawing(), bytes.fromhex("50054b467fff0c10")).save(tmp_path / "wire.vcd")
    assert not replayed(path, DS18B20()).findings
    chip = DS18B20()
    assert verdicts(replayed(path, chip, from_reset=True)) == {("early-read", "error")}
    assert chip.values["temperature"] is None


def test_a_capture_that_opens_or_pauses_anywhere_has_no_error(tmp_path):
    drawing = read(read(Drawing()).reset().write(SKIP, 0x4E, 1, 2, 0x1F), bytes.fromhex("900101021fff1010")).reset()
    chance = random.Random(0)
    for time in [300, 590, *chance.sample(range(drawing.now - 2000), 12)]:
        for cut in ({"start": time}, {"gap": (time, time + chance.choice([40, 900]))}):
            bench = replayed(drawing.save(tmp_path / "wire.vcd", **cut), DS18B20())
            assert bench.report()["verdict"] != "fail", cut


def test_an_opening_inside_the_reset_loses_nothing(tmp_path):
    chip = DS18B20()
    assert not replayed(read(Drawing()).save(tmp_path / "wire.vcd", start=590), chip).findings
    assert chip.values["temperature"] == 25


def test_random_traffic_never_breaks_a_replay(tmp_path):
    chance = random.Random(1)
    codes = [0x44, 0xBE, 0x4E, 0x48, 0xB8, 0xB4, 0x0F, 0xAA, 0x55, 0xF0]
    for _ in range(10):
        drawing = Drawing()
        for _ in range(12):
            drawing.reset().write(chance.choice([SKIP] * 6 + [0x33, 0xA5, 0xEC, 0x3C]), chance.choice(codes))
            drawing.answer(*chance.choices([0, 0, 7, 0x88, 0xAA, 0xFF], k=chance.randrange(6)))
            drawing.write(*chance.choices([0, 0, 7, 0x88], k=chance.randrange(6))).low(chance.randrange(1, 600), 70)
        chip = chance.choice([DS18B20(), DS18S20(parasite=True), DS2431(), DS2431(memory="55" * 144)])
        assert replayed(drawing.save(tmp_path / "wire.vcd"), chip).report()["onewire"]["DQ"]["count"] >= 12


@pytest.mark.parametrize("corner", ["min", "max"])
def test_a_live_run_replays_from_its_own_vcd(tmp_path, corner):
    bench = Bench(corner=corner)
    thermometer = bench.add(DS18B20(temperature=-10))
    memory = bench.add(DS2431(memory="c0ffee"))
    wire = bench.onewire()
    bench.wait("1ms")
    assert len(wire.search()) == 2
    command(wire, CONVERT)
    bench.wait("750ms")
    scratchpad(wire, thermometer.rom)
    wire.reset()
    wire.write([0x3C])
    wire.overdrive = True
    command(wire, 0xF0, 0, 0, rom=memory.rom)
    assert wire.read(3) == b"\xc0\xff\xee"
    assert not bench.findings
    bench.write_report(tmp_path / "run.vcd")
    again = replayed(tmp_path / "run.vcd", DS18B20(), DS2431())
    assert not again.findings
    assert again.chips["DS18B20"].values["temperature"] == thermometer.values["reading_c"]
    assert again.chips["DS2431"].values["page0"].startswith("c0ffee??")


def test_reports_show_transactions_and_readings(bench, tmp_path):
    bench.add(DS18B20(rom=ROM, temperature=21.5))
    command(bench.onewire(), CONVERT, rom=ROM)
    bench.wait("750ms")
    report = bench.report()
    [transaction] = report["onewire"]["DQ"]["transactions"]
    assert (transaction["rom_command_name"], transaction["rom"], transaction["data"]) == ("Match ROM", ROM, "44")
    assert report["chips"]["DS18B20"]["values"]["reading_c"] == 21.5
    story = io.StringIO()
    print_story(bench.internals, story)
    assert f"R Match ROM {ROM} 44" in story.getvalue()
    assert "reading 85 °C → 21.5 °C" in story.getvalue()
    assert "falls" not in story.getvalue()
    for suffix, shown in ((".html", f"<td>Match ROM</td><td>{ROM}</td><td>44</td>"), (".vcd", "\nr68 ")):
        bench.write_report(tmp_path / f"report{suffix}")
        assert shown in (tmp_path / f"report{suffix}").read_text()
