"""Trying each pair of a capture's channels as an I²C bus."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from chipdouble.protocols.captures.evidence import traffic
from chipdouble.protocols.captures.glitches import GlitchFilter
from chipdouble.protocols.captures.i2c import GLITCH_NS
from chipdouble.protocols.captures.line_names import likeness
from chipdouble.protocols.captures.model import Block, Capture, Times
from chipdouble.protocols.units import NEVER

MAX_SEARCHED = 64
"""Channels that are tried for each line."""
_EDGES = 20_000
"""Of each channel, the edges that are looked at."""


class _Trace(NamedTuple):
    level: int
    edges: Times
    known_ns: int  # up to when the edges are complete


def find_buses(
    capture: Capture, clocks: Sequence[int], datas: Sequence[int], is_named: bool = False
) -> list[tuple[int, int]]:
    """The (SCL, SDA) pairs that carry I²C. Of pairs with the same traffic, such as a line and its copy, the first."""
    searched = product(_searched(capture, clocks), _searched(capture, datas))
    pairs = [(scl, sda) for scl, sda in searched if _may_pair(capture, scl, sda)]
    raw = _traces(capture, sorted({channel for pair in pairs for channel in pair}))
    buses: dict[tuple[int, int], list[bytes]] = {}
    for glitch_ns in (GLITCH_NS, 0):  # a simulated bus may be faster than the filter
        traces = {channel: _filtered(trace, glitch_ns) for channel, trace in raw.items()}
        for scl, sda in pairs:
            messages = traffic(_together(traces[scl], traces[sda]), capture.sample_ns, is_named)
            if messages and messages not in buses.values():
                buses[scl, sda] = messages
        if buses:
            break
    return list(buses)


def opening(capture: Capture, bus: tuple[int, int]) -> Block:
    """The first edges of SCL and SDA, without glitches. A simulated bus may be so fast that it is all glitches."""
    raw = _traces(capture, list(bus))
    clock = raw[bus[0]]
    is_that_fast = 2 * len(_filtered(clock, GLITCH_NS).edges) < len(clock.edges)
    scl, sda = (_filtered(raw[channel], 0 if is_that_fast else GLITCH_NS) for channel in bus)
    return _together(scl, sda)


def _may_pair(capture: Capture, scl: int, sda: int) -> bool:
    """The bits of a port may be a bus, and so may `scl[2]` and `sda[2]`. A counter's bit would frame any clock."""
    clock_vector, _, clock_bit = capture.channels[scl].rpartition("[")
    data_vector, _, data_bit = capture.channels[sda].rpartition("[")
    if clock_vector == data_vector:
        return scl != sda
    are_named = likeness(clock_vector, "scl") is not None and likeness(data_vector, "sda") is not None
    return are_named and clock_bit == data_bit


def _searched(capture: Capture, channels: Sequence[int]) -> list[int]:
    scalars_first = sorted(channels, key=lambda channel: _vector(capture, channel) != "")
    return scalars_first[:MAX_SEARCHED]


def _vector(capture: Capture, channel: int) -> str:
    """The name of the vector that the channel is a bit of, or nothing."""
    return capture.channels[channel].rpartition("[")[0]


def _traces(capture: Capture, channels: list[int]) -> dict[int, _Trace]:
    levels: Sequence[int] = ()
    pieces: list[list[Times]] = [[] for _ in channels]
    room = [_EDGES] * len(channels)
    for block in capture.blocks(channels):
        levels = levels or block.levels
        for n, times in enumerate(block.edges):
            kept = times[: room[n]].copy()
            pieces[n].append(kept)
            room[n] -= len(kept)
        if channels and not any(room):
            break
    traces = {}
    for n, channel in enumerate(channels):
        edges = np.concatenate(pieces[n])
        traces[channel] = _Trace(levels[n], edges, NEVER if room[n] else int(edges[-1]))
    return traces


def _filtered(trace: _Trace, glitch_ns: int) -> _Trace:
    block = GlitchFilter(glitch_ns).feed(Block([trace.level], [trace.edges], NEVER, 1.0))
    return trace._replace(edges=block.edges[0])


def _together(scl: _Trace, sda: _Trace) -> Block:
    """For as long as both are known."""
    end_ns = min(scl.known_ns, sda.known_ns)
    edges = [trace.edges[: trace.edges.searchsorted(end_ns)] for trace in (scl, sda)]
    return Block((scl.level, sda.level), edges, end_ns, 1.0)
