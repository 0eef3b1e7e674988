"""The search by waveform finds every I²C bus, and no other. CHIPDOUBLE_FUZZ_ROUNDS lengthens the search."""

import os
import random

import numpy as np
import pytest

from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.channels import NoBus, find_bus
from support.captures import bus_samples, saved, sr
from support.other_buses import OTHER_BUSES, jtag, payload

ROUNDS = int(os.environ.get("CHIPDOUBLE_FUZZ_ROUNDS", 8))
SCL, SDA = bus_samples().values()
IDLE = np.ones_like(SCL)


def found(folder, lines):
    with open_capture(saved(folder, sr(lines, unitsize=2))) as capture:
        try:
            return [capture.channels[channel] for channel in find_bus(capture, None, None)]
        except NoBus:
            return None


@pytest.mark.parametrize("make", OTHER_BUSES)
def test_another_protocol_is_no_bus(tmp_path, make):
    assert [seed for seed in range(ROUNDS) if found(tmp_path, make(random.Random(seed)))] == []


@pytest.mark.parametrize(
    "messages",
    [
        ["S 50w! P"],
        ["S 3cw 00 P"],
        ["S 40w 00 00 00 P"],
        ["S 48r ff ff! P"],
        ["S 00w 06 P"],
        ["S 00w 07", "S 00w 27! 3a! 00! P"],  # an MLX90614, read at the address that all of them answer
        ["S 7aw 01 55 P"],
        ["S 27w! 08! 0c! P"],  # a driver that ignores ACKs
        ["S 68r! ff ff! P"],
        [f"S {address:02x}w! P" for address in range(128)],
    ],
    ids=lambda messages: messages[0],
)
def test_scant_or_odd_traffic_is_a_bus(tmp_path, messages):
    scl, sda = bus_samples(messages).values()
    assert found(tmp_path, {"A": sda, "B": scl}) == ["B", "A"]


def test_any_traffic_is_a_bus_with_a_stretched_or_interrupted_clock_and_a_late_start(tmp_path):
    for seed in range(5 * ROUNDS):
        rng = random.Random(seed)
        messages = [
            f"S {rng.randrange(8, 0x78):02x}w {bytes(payload(rng, rng.randrange(1, 9))).hex(' ')} P"
            for _ in range(rng.randrange(6, 12))
        ]
        scl, sda = bus_samples(messages, quarter=1).values()
        widths = rng.choices([2, 3, 60], [20, 20, rng.randrange(3)], k=len(scl))
        late = rng.randrange(100)
        lines = {"A": np.repeat(scl, widths)[late:], "B": np.repeat(sda, widths)[late:]}
        assert found(tmp_path, lines) == ["A", "B"], seed


def test_data_that_moves_just_before_the_clock_falls_is_a_bus(tmp_path):
    scl, sda = bus_samples(["S 18w 07 7f P", "S 18w 55 P"], quarter=8).values()
    assert found(tmp_path, {"A": scl, "B": np.roll(sda, -9)}) == ["A", "B"]


@pytest.mark.parametrize(
    "names",
    [
        ("scl", "sdaOut"),
        ("scl_pad_i", "sda_pad_i"),
        ("oSCL", "ioSDA"),
        ("SCLIN", "SDAIN"),
        ("top_i/iic_scl_IBUF", "top_i/iic_sda_IBUF"),
        ("scl_padoen_o", "sda_padoen_o"),
    ],
)
def test_a_simulators_names_are_preferred_to_inner_copies(tmp_path, names):
    lines = {"x": SCL, "y": SDA, "scl_sync": IDLE, "sda_chk": IDLE, names[1]: SDA, names[0]: SCL}
    assert found(tmp_path, lines) == list(names)


def test_the_line_is_preferred_to_one_sides_drive(tmp_path):
    driven = bus_samples(["S 76w! 07! P"])["SDA"]
    scl, sda = bus_samples(["S 76w 07 P"]).values()
    assert found(tmp_path, {"sda_o": driven, "scl_o": scl, "sda_i": sda, "scl_i": scl}) == ["scl_i", "sda_i"]


def test_only_a_pad_is_chosen_with_no_traffic(tmp_path):
    assert found(tmp_path, {"scl_pad_i": IDLE, "sda_chk": IDLE, "sda_pad_i": IDLE}) == ["scl_pad_i", "sda_pad_i"]
    assert found(tmp_path, {"scl_oe": IDLE, "sda_out": IDLE}) is None
    assert found(tmp_path, {"SPI_SCL": IDLE, "SPI_SDA": IDLE}) is None


def test_a_lone_uneven_message_among_other_clocks_is_chance(tmp_path):
    assert found(tmp_path, jtag(random.Random(211))) is None


def test_the_stages_of_opencores_filter_give_way_to_its_pads(tmp_path):
    lines = {"sSCL": SCL, "sSDA": SDA, "dSCL": SCL, "dSDA": SDA, "scl_pad_i": SCL, "sda_pad_i": SDA}
    assert found(tmp_path, lines) == ["scl_pad_i", "sda_pad_i"]


def test_like_bits_of_vectors_named_for_the_lines_are_a_bus(tmp_path):
    lines = {"scl[0]": IDLE, "scl[1]": SCL, "sda[0]": IDLE, "sda[1]": SDA}
    assert found(tmp_path, lines) == ["scl[1]", "sda[1]"]


def test_one_pattern_that_repeats_among_stray_clocks_is_a_loop_and_no_bus(tmp_path):
    scl, sda = bus_samples(["S 50w P"], quarter=1).values()
    strays = np.tile(np.array([0, 0, 1, 1], np.uint8), 5)
    lines = {"A": np.tile(np.append(scl, strays), 11), "B": np.tile(np.append(sda, strays | 1), 11)}
    assert found(tmp_path, lines) is None
    assert found(tmp_path, {"A": np.tile(scl, 11), "B": np.tile(sda, 11)}) == ["A", "B"]
