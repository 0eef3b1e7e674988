"""The short way through acknowledge polling gives what the long way gives."""

import random

import pytest

from chipdouble import Bench
from chipdouble.devices import LM75B, PCF8574
from chipdouble.devices.catalog import find_part
from chipdouble.emulator.core import trace
from chipdouble.emulator.core.i2c.playback import Playback
from support.waves import bus

MEMORY = 0x50
REFUSALS = "addresses_refused_during_write_cycle"


def written(wave):
    return wave.i2c(MEMORY, 0x00, 0x2A).wait(5)


def polled(wave, times, **how):
    for _ in range(times):
        wave.i2c(MEMORY, acks=[False], **how).wait(5)
    return wave


def polling(rng):
    """Of a memory that is busy or is not, at a clock that is legal or is not, among other traffic."""
    wave = bus(WP=0).wait(2000)
    for _ in range(6):
        written(wave)
        for _ in range(rng.randrange(1, 8)):
            if rng.random() < 0.15:
                wave.set("WP", rng.randrange(2), 5)
            if rng.random() < 0.15:
                wave.i2c(0x48, 0x00, stop=False)
            khz = rng.choice([100, 100, 100, 100, 390, 900])
            polled(wave, rng.randrange(1, 14), read=rng.random() < 0.3, khz=khz, stop=rng.random() < 0.7)
        wave.set("WP", 0, 5)
    return wave.i2c(MEMORY).wait(100)


@pytest.fixture
def both_ways(tmp_path, monkeypatch):
    """Gives the report, and how many runs of polls went the short way."""
    short_way = Playback._play_at_once

    def replayed(path, way, arrange):
        monkeypatch.setattr(Playback, "_play_at_once", way)
        bench = Bench()
        memory = bench.add(find_part("24C02")())
        bench.add(LM75B())
        arrange(bench, memory)
        bench.replay(path)
        record = bench.internals.trace
        recent = [finding.recent for finding in bench.findings]
        return bench.report(final=True), record.messages, record.cut_ns, record.describe_recent(), recent

    def compare(wave, arrange=lambda bench, memory: None):
        path = wave.save(tmp_path / "polls.vcd")
        taken = []

        def watched(playback, polls):
            taken.append(short_way(playback, polls))
            return taken[-1]

        outcome = replayed(path, watched, arrange)
        assert outcome == replayed(path, lambda *_: False, arrange)
        return outcome[0], sum(taken)

    return compare


def rules(report):
    return {finding["rule"] for finding in report["findings"] if finding["chip"] == "24C02"}


@pytest.mark.parametrize("seed", range(4))
def test_polls_are_judged_as_any_message_is(both_ways, seed):
    _, short = both_ways(polling(random.Random(seed)))
    assert short


def test_each_refusal_is_counted(both_ways):
    report, short = both_ways(polled(written(bus().wait(2000)), 30).i2c(MEMORY))
    assert (report["chips"]["24C02"]["values"][REFUSALS], rules(report), short) == (30, set(), 1)


def test_a_refusal_after_the_longest_write_cycle_is_a_mismatch(both_ways):
    report, _ = both_ways(polled(written(bus().wait(2000)), 60).i2c(MEMORY))
    assert rules(report) == {"mismatch"}


@pytest.mark.parametrize(("khz", "found"), [(300, set()), (1200, {"clock-too-fast"})])
def test_one_quick_poll_among_many_is_seen(both_ways, khz, found):
    wave = polled(written(bus().wait(2000)), 10)
    polled(wave, 1, khz=khz)
    report, _ = both_ways(polled(wave, 10).i2c(MEMORY))
    assert rules(report) - {"bus-timing"} == found


def test_a_slower_part_overhears_each_poll(both_ways):
    wave = polled(bus().wait(2000).i2c(MEMORY, 0x00, 0x2A, khz=250).wait(5), 30, khz=250).i2c(MEMORY)
    report, _ = both_ways(wave, lambda bench, memory: bench.add(PCF8574()))
    assert [finding["count"] for finding in report["findings"] if finding["rule"] == "clock-too-fast"] == [31]


def test_power_may_go_between_two_polls(both_ways):
    wave = polled(written(bus().wait(2000)), 30)

    def cut_the_power(bench, memory):
        bench.internals.events.schedule(4_000_000, lambda: memory.set(vin=0))

    report, _ = both_ways(wave, cut_the_power)
    assert "write-interrupted" in rules(report)


@pytest.mark.parametrize("room", [20, 30, 31])
def test_the_trace_fills_at_the_same_poll(both_ways, monkeypatch, room):
    monkeypatch.setattr(trace, "MAX_EVENTS", room)
    _, short = both_ways(polled(written(bus().wait(2000)), 30).i2c(MEMORY))
    assert short == 1


def test_a_part_with_its_own_on_address_hears_every_poll(tmp_path):
    heard = []

    class Listening(find_part("24C02")):
        def on_address(self, address, read, started, now):
            heard.append(now)
            return super().on_address(address, read, started, now)

    bench = Bench()
    bench.add(Listening())
    bench.replay(polled(written(bus().wait(2000)), 30).i2c(MEMORY).save(tmp_path / "polls.vcd"))
    assert len(heard) == 32
