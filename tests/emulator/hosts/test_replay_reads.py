"""The short way through a memory's reads gives what the long way gives."""

import random

import pytest

from chipdouble import Bench
from chipdouble.devices.catalog import find_part
from chipdouble.emulator.core.i2c.playback import Playback
from support.waves import bus

MEMORY = 0x50
SIZE = 128
Memory = find_part("24C01")


def read(wave, at, data):
    if at is not None:
        wave.i2c(MEMORY, at, stop=False)
    return wave.i2c(MEMORY, *data, read=True).wait(20)


def idle():
    return bus().wait(2000)


def replayed(path, chip=None, power_cut_ns=None):
    bench = Bench()
    memory = bench.add(chip or Memory())
    if power_cut_ns:
        bench.internals.events.schedule(power_cut_ns, lambda: memory.set(vin=0))
    bench.replay(path)
    return bench.report(final=True), memory.memory


@pytest.mark.parametrize("seed", range(6))
def test_reads_are_judged_as_their_bytes_are(tmp_path, monkeypatch, seed):
    """Known, unknown and mixed bytes, over the memory's end, some wrong, and with a power cut in some runs."""
    rng = random.Random(seed)
    contents = rng.randbytes(SIZE)
    wave = read(idle(), None, [1, 2])
    for _ in range(14):
        at = rng.randrange(0, SIZE, 8)
        data = [contents[(at + n) % SIZE] ^ (rng.random() < 0.02) for n in range(rng.choice([1, 8, 8, 12]))]
        read(wave, at, data)
    path = wave.save(tmp_path / "reads.vcd")
    power_cut_ns = rng.randrange(wave.now // 2, wave.now) if seed % 2 else None
    outcome = replayed(path, power_cut_ns=power_cut_ns)
    monkeypatch.setattr(Playback, "_read_at_once", lambda *_: False)
    assert outcome == replayed(path, power_cut_ns=power_cut_ns)


@pytest.mark.parametrize(("again", "messages"), [([1, 2, 3], []), ([1, 9, 3], ["byte 1 of a read was 0x09"])])
def test_a_read_is_learnt_and_then_compared(tmp_path, again, messages):
    report, contents = replayed(read(read(idle(), 5, [1, 2, 3]), 5, again).save(tmp_path / "reads.vcd"))
    assert [finding["message"].partition(";")[0] for finding in report["findings"]] == messages
    assert contents[5:8] == bytes([1, 2, 3])


def test_a_part_with_its_own_on_read_is_asked_for_every_byte(tmp_path):
    heard = []

    class Listening(Memory):
        def on_read(self, now, seen):
            heard.append(seen)
            return super().on_read(now, seen)

    replayed(read(idle(), 5, [1, 2, 3]).save(tmp_path / "reads.vcd"), Listening())
    assert heard == [1, 2, 3]
