"""The decoder, against a plain one that takes an edge at a time, and against sigrok."""

import random
import re
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chipdouble.protocols.captures import Block
from chipdouble.protocols.captures.glitches import GlitchFilter
from chipdouble.protocols.captures.i2c import Decoder, FoldingDecoder
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.i2c.message import BitTiming, Message, Polls
from chipdouble.protocols.units import NEVER
from support import tool
from support.captures import TRAFFIC, bus_samples, decode, edges_of, saved, sr
from support.waves import Wave


def plainly_filtered(level, times, width):
    kept, accepted = [], level
    for time, following in pairwise([*times, NEVER]):
        level ^= 1
        if following - time > width and level != accepted:
            kept.append(time)
            accepted = level
    return kept


def plainly_decoded(scl, sda, scl_times, sda_times, end_ns):
    messages, start, stopped, rose, fell, moved = [], None, None, None, None, None
    bits, falls, least = [], {}, {}

    def keep(interval, since, now):
        if since is not None:
            least[interval] = min(least.get(interval, NEVER), now - since)

    def close(end, now):
        firsts = range(0, len(bits) - 7, 9) if start is not None else ()
        octets = bytes(int("".join(map(str, bits[n : n + 8])), 2) for n in firsts)
        acks = [not bits[n + 8] if n + 8 < len(bits) else None for n in firsts]
        if octets:
            head = start, octets[0] >> 1, bool(octets[0] & 1), acks[0]
            slots = [falls.get(n + 8, now) for n in firsts]
            messages.append(Message(*head, octets[1:], acks[1:], end, now, slots, BitTiming(**least)))

    for now in sorted({*scl_times, *sda_times}):
        clocked, changed = now in scl_times, now in sda_times
        scl, sda = scl ^ clocked, sda ^ changed
        if scl and not clocked:
            if sda:
                keep("stop_setup", rose, now)
            close("stop" if sda else "restart", now)
            repeated, bits, falls, least = start is not None, [], {}, {}
            if not sda:
                keep(*(("start_setup", rose) if repeated else ("bus_free", stopped)), now)
            start, stopped = (None, now) if sda else (now, None)
            continue
        moved = now if changed else moved
        if clocked and scl:
            keep("period", rose if bits else None, now)
            keep("low", fell, now)
            keep("data_setup", moved, now)
            bits.append(sda)
            rose, moved = now, None
        elif clocked:
            keep(*(("high", rose) if bits else ("start_hold", start)), now)
            fell = falls[len(bits)] = now
    close("cut", end_ns)
    return messages


def split(levels, edges, end_ns, rng):
    """Blocks cut at random, also between the edges of one instant."""
    levels, edges = list(levels), [np.array(times, np.int64) for times in edges]
    instants = [0, *np.concatenate(edges).tolist()]
    cuts = [min(rng.choice(instants) + rng.choice((0, 0, 1, 50)), end_ns) for _ in range(rng.choice((0, 3, 60)))]
    for cut in sorted(cuts):
        counts = [rng.randint(times.searchsorted(cut), times.searchsorted(cut, "right")) for times in edges]
        yield Block(levels, [times[:count] for times, count in zip(edges, counts, strict=True)], cut, 0.0)
        levels = [level ^ count & 1 for level, count in zip(levels, counts, strict=True)]
        edges = [times[count:] for times, count in zip(edges, counts, strict=True)]
    yield Block(levels, edges, end_ns, 1.0)


def random_traffic(rng):
    messages = []
    for _ in range(rng.randint(1, 5)):
        words = [f"{rng.randrange(0x78):02x}{rng.choice('rw')}", *rng.randbytes(rng.randrange(4)).hex(" ").split()]
        messages.append("S " + " ".join(word + rng.choice(["", "", "!"]) for word in words) + rng.choice([" P", ""]))
    return [*messages[:-1], messages[-1].removesuffix(" P") + " P"]


def rough_bus(rng):
    """Traffic at an uneven pace, cut at both ends, with spikes and with edges that fall together."""
    lines = [samples[rng.choice((0, 0, 9)) :] for samples in bus_samples(random_traffic(rng), quarter=1).values()]
    length = len(lines[0]) - rng.choice((0, rng.randrange(30)))
    clock = np.cumsum([rng.choice((0, 51, 51, *[60, 300, 1000] * 20)) for _ in range(length + 1)])
    edges = [clock[edges_of(samples[:length], 1)].tolist() for samples in lines]
    for _ in range(rng.choice((0, 2, 10))):
        at = int(rng.choice(clock[:-1])) + rng.choice((0, 20))
        rng.choice(edges).extend([at, at + rng.choice((0, 10, 50, 51))])
    return [int(samples[0]) for samples in lines], [sorted(times) for times in edges], int(clock[-1]) + 100


def run(lines, sample_ns=1000, **settings):
    decoder, (scl, sda) = Decoder(sample_ns=float(sample_ns), **settings), lines.values()
    edges = edges_of(scl, sample_ns), edges_of(sda, sample_ns)
    return decoder.feed(scl[0], sda[0], *edges, len(scl) * sample_ns) + decoder.finish(), decoder


def listed(lines, **settings):
    return [str(message) for message in run(lines, **settings)[0]]


def cropped(lines, start=0, stop=None, step=1):
    return {name: samples[start:stop:step] for name, samples in lines.items()}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 1 << 32), st.sampled_from([0, 50]))
def test_any_split_into_blocks_gives_what_the_plain_decoder_gives(seed, glitch_ns):
    rng = random.Random(seed)
    levels, edges, end_ns = rough_bus(rng)
    clean = [set(plainly_filtered(level, times, glitch_ns)) for level, times in zip(levels, edges, strict=True)]
    expected = plainly_decoded(*levels, *clean, end_ns)
    if any(message.address >> 2 == 0x1E for message in expected):
        return  # spikes made a 10-bit address, which the plain decoder does not know
    decoder, whole, messages = Decoder(glitch_ns, timing=True), Decoder(glitch_ns), []
    for block in split(levels, edges, end_ns, rng):
        messages += decoder.feed(*block.levels, *block.edges, block.end_ns)
        assert all(message.start_ns >= decoder.pending_ns for message in expected[len(messages) :])
    assert messages + decoder.finish() == expected
    whole.feed(*levels, *(np.array(times, np.int64) for times in edges), end_ns)
    whole.finish()
    assert decoder.notes == whole.notes


@pytest.mark.parametrize("seed", range(6))
def test_folded_polls_unfold_to_the_same_messages(seed):
    rng = random.Random(seed)
    wave = Wave(SCL=1, SDA=1).wait(10)
    for _ in range(12):
        address = rng.choice([0x50, 0x50, 0x51, 0x78])
        read = rng.random() < 0.3
        for _ in range(rng.randrange(1, 30)):
            data = [0x12] if rng.random() < 0.03 else []
            acks = [rng.random() < 0.03] * (1 + len(data))
            wave.i2c(address, *data, read=read, acks=acks, khz=rng.choice([100, 400]), stop=rng.random() < 0.5)
    edges = [[time for time, name, _ in wave.changes if name == line] for line in ("SCL", "SDA")]
    plain = Decoder(timing=True)
    folding = FoldingDecoder(timing=True)
    messages = []
    items = []
    for block in split((1, 1), edges, wave.now, rng):
        messages += plain.feed(*block.levels, *block.edges, block.end_ns)
        items += folding.feed(*block.levels, *block.edges, block.end_ns)
    messages += plain.finish()
    items += folding.finish()

    assert [each for item in items for each in (item.unfold() if isinstance(item, Polls) else [item])] == messages
    assert len(items) < len(messages)
    for polls in (item for item in items if isinstance(item, Polls)):
        each = polls.unfold()
        assert (polls.count, polls.last_slot_ns, polls.end_ns) == (len(each), each[-1].byte_ns[0], each[-1].end_ns)
        assert polls.shortest == tuple(map(min, zip(*(poll.timing for poll in each), strict=True)))
        assert polls.longest_period == max(poll.timing.period for poll in each)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 1 << 32))
def test_the_glitch_filter_touches_only_its_channels(seed):
    rng = random.Random(seed)
    levels, edges, end_ns = rough_bus(rng)
    spikes = GlitchFilter(50, channels=[1])
    blocks = [*map(spikes.feed, split(levels, edges, end_ns, rng)), spikes.finish()]
    untouched, filtered = (np.concatenate([block.edges[n] for block in blocks]).tolist() for n in (0, 1))
    assert (untouched, filtered) == (edges[0], plainly_filtered(levels[1], edges[1], 50))
    assert spikes.removed == (len(edges[1]) - len(filtered)) // 2
    assert blocks[-1].end_ns == end_ns
    for before, block in pairwise(blocks):
        assert all(before.end_ns <= time <= block.end_ns for times in block.edges for time in times)


@pytest.mark.parametrize("seed", range(3))
def test_sigrok_reads_the_same_messages(tmp_path, seed):
    rng = random.Random(seed)
    traffic = [message for _ in range(30) for message in random_traffic(rng)]
    path = saved(tmp_path, sr(bus_samples(traffic, quarter=seed + 1)), "bus.sr")
    command = [tool("sigrok-cli"), "-i", path, "-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"]
    theirs = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    spelling = {
        r"i2c-1: (Read|Write|ACK)\n": "",
        r"i2c-1: Start.*\n": " S",
        r"i2c-1: Stop\n": " P",
        r"i2c-1: NACK\n": "!",
        r"i2c-1: Address (.)\w+: (..)\n": r" \2\1",
        r"i2c-1: Data \w+: (..)\n": r" \1",
    }
    for pattern, replacement in spelling.items():
        theirs = re.sub(pattern, replacement, theirs)
    ours = " ".join(map(str, decode(path)[0]))
    assert ours == " ".join(traffic)
    assert ours.lower() == theirs.strip().lower()


def test_timing_is_the_shortest_of_each_interval():
    first, second, third = run(bus_samples(["S 28w 01", "S 28r c0! P", "S 50w! P"], quarter=1), timing=True)[0]
    assert first.timing == BitTiming(period=4000, low=2000, high=2000, data_setup=1000, start_hold=2000)
    assert (second.timing.start_setup, second.timing.stop_setup, second.timing.bus_free) == (2000, 2000, NEVER)
    assert (third.timing.start_setup, third.timing.bus_free) == (NEVER, 8000)
    assert (first.start_ns, list(first.byte_ns), first.end_ns) == (4000, [38000, 74000], second.start_ns)


@pytest.mark.parametrize(("width_ns", "survives"), [(50, False), (51, True)])
def test_a_spike_of_50_ns_is_ignored_and_counted(width_ns, survives):
    scl, sda = bus_samples(["S 76w 07 P"]).values()
    decoder, spike = Decoder(), [22_000, 22_000 + width_ns]
    messages = decoder.feed(1, 1, np.sort([*edges_of(scl), *spike]), edges_of(sda), 10**6) + decoder.finish()
    assert (list(map(str, messages)) != ["S 76w 07 P"]) == survives
    assert ("the glitch filter removed 1 pulse of 50 ns or less" in decoder.notes) != survives


@pytest.mark.parametrize(("stop", "expected"), [(70, "S 76w (cut)"), (74, "S 76w 07? (cut)"), (78, "S 76w 07 (cut)")])
def test_a_cut_message_keeps_its_whole_bytes(stop, expected):
    messages, decoder = run(cropped(bus_samples(["S 76w 07 P"], quarter=1), stop=stop))
    assert list(map(str, messages)) == [expected]
    assert "the capture ends inside the message that starts at 4 µs" in decoder.notes


def test_clocks_before_the_first_start_are_skipped_unless_the_bus_is_assumed_idle():
    lines = cropped(bus_samples(), start=13)
    messages, decoder = run(lines)
    assert list(map(str, messages)) == TRAFFIC[1:]
    assert decoder.notes[0].startswith("skipped 28 clocks before the first START")
    messages, decoder = run(lines, assume_idle=True, timing=True)
    assert (list(map(str, messages)), decoder.notes) == (TRAFFIC, [])
    assert messages[0].timing.start_hold == NEVER  # the real START was before the capture


def test_an_assumed_start_is_at_the_streams_own_beginning():
    scl, sda = cropped(bus_samples(), start=13).values()
    decoder = Decoder(assume_idle=True, start_ns=10**9)
    assert decoder.feed(1, 0, edges_of(scl) + 10**9, edges_of(sda) + 10**9, 2 * 10**9)[0].start_ns == 10**9


@pytest.mark.parametrize(
    ("wire", "expected"),
    [
        (["S 7aw 34 55 P"], ["S 234w 55 P"]),
        (["S 7aw 34", "S 7ar 55!", "S 7ar 66! P"], ["S 234w", "S 234r 55!", "S 234r 66! P"]),
        (["S 7aw 34! P"], ["S 234w! P"]),
        (["S 7aw 34 P", "S 7ar 55! P"], ["S 234w P", "S 7ar 55! P"]),
        (["S 7aw 34", "S 79r 55! P"], ["S 234w", "S 79r 55! P"]),
        (["S 78w! P", "S 7cw 01 P"], ["S 78w! P", "S 7cw 01 P"]),
    ],
)
def test_ten_bit_addresses(wire, expected):
    messages = run(bus_samples(wire))[0]
    assert list(map(str, messages)) == expected
    assert all(len(message.byte_ns) == len(message.data) + 1 for message in messages)


def test_swapped_lines_are_named():
    with pytest.raises(InputError, match="swapped: the other way round they carry 5 messages"):
        run(dict(reversed(bus_samples().items())))[1].diagnose()


@pytest.mark.parametrize("step", [7, 8, 10, 13, 17])
def test_fewer_than_two_samples_to_a_clock_are_too_few(step):
    with pytest.raises(InputError, match="is too low for this bus"):
        run(cropped(bus_samples(), step=step), sample_ns=1000 * step)[1].diagnose()


def test_two_samples_to_a_clock_decode_with_a_note():
    messages, decoder = run(cropped(bus_samples(quarter=1), step=2), sample_ns=2000)
    decoder.diagnose()
    assert list(map(str, messages)) == TRAFFIC
    assert "500 kHz is barely enough" in decoder.notes[0]
    assert decoder.doubts == []


def test_one_lost_clock_on_a_barely_sampled_bus_is_a_doubt():
    lines = cropped(bus_samples(TRAFFIC * 4, quarter=1), step=2)
    lines["SCL"][6] = 0
    decoder = run(lines, sample_ns=2000)[1]
    decoder.diagnose()
    assert "may be too low" in decoder.doubts[0]


def test_a_bus_faster_than_the_glitch_filter_is_named():
    with pytest.raises(InputError, match="give --glitch 0"):
        run(bus_samples(), sample_ns=1)[1].diagnose()
    assert listed(bus_samples(), sample_ns=1, glitch_ns=0) == TRAFFIC


def test_an_idle_bus_gives_nothing():
    messages, decoder = run(bus_samples([]))
    decoder.diagnose()
    assert (messages, decoder.notes) == ([], [])
