"""The short way through acknowledge polling gives what the long way gives."""

import random

import pytest

from chipdouble import Bench
from chipdouble.devices import LM75B
from chipdouble.devices.catalog import find_part
from chipdouble.emulator.core.i2c.playback import Playback
from support.waves import Wave


def polling(rng):
    """Of a memory that is busy or is not, at a clock that is legal or is not, among other traffic."""
    wave = Wave(SCL=1, SDA=1, WP=0).wait(2000)
    for _ in range(4):
        wave.i2c(0x50, 0x00, rng.randrange(256)).wait(20)
        for _ in range(rng.randrange(10, 70)):
            if rng.random() < 0.05:
                wave.set("WP", rng.randrange(2), 5).i2c(0x48, 0x00, stop=False)
            khz = rng.choice([100, 100, 100, 390, 900])
            wave.i2c(0x50, read=rng.random() < 0.1, acks=[False], khz=khz, stop=rng.random() < 0.5).wait(5)
    return wave.i2c(0x50).wait(100)


def replayed(path):
    bench = Bench()
    bench.add(find_part("24C02")())
    bench.add(LM75B())
    bench.replay(path)
    return bench.report(final=True), bench._board.trace.messages


@pytest.mark.parametrize("seed", [0, 2])
def test_polls_are_judged_as_any_message_is(tmp_path, monkeypatch, seed):
    path = tmp_path / "polls.vcd"
    polling(random.Random(seed)).save(path)
    report, messages = replayed(path)
    assert {"mismatch", "clock-too-fast"} <= {finding["rule"] for finding in report["findings"]}
    monkeypatch.setattr(Playback, "_play_at_once", lambda *_: False)
    assert replayed(path) == (report, messages)
