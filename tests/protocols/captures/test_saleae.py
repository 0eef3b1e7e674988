"""Saleae's sessions and its analog binary export."""

import json
import random
import struct

import numpy as np
import pytest

from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.channels import find_bus, match_channel
from chipdouble.protocols.captures.formats import saleae_session
from chipdouble.protocols.errors import InputError
from support.captures import TRAFFIC, bus_samples, edges_of, listing, read_all, saleae_binary, saved, zipped
from support.exports import sal_channel, sal_members, sal_run, saleae_analog

LINES = bus_samples()
EXPECTED = [1, 1], [edges_of(samples).tolist() for samples in LINES.values()], 1_497_000
CHANNEL = sal_channel([(1, [5, 200]), (0, [7])])
FIRST_CHUNK = 51


def session(channel, **others):
    return zipped({"meta.json": "{}", "digital-0.bin": channel} | others)


def patched(offset, patch):
    return session(CHANNEL[:offset] + patch + CHANNEL[offset + len(patch) :])


@pytest.mark.parametrize(("chunk_samples", "first"), [(3, 0), (500, 0), (5000, 131_973_120)])
def test_a_session_gives_its_edges_and_its_owners_names(tmp_path, monkeypatch, chunk_samples, first):
    monkeypatch.setattr(saleae_session, "BLOCK_CHANGES", 50)
    path = saved(tmp_path, zipped(sal_members(LINES, chunk_samples, first)))
    assert read_all(path) == EXPECTED
    assert listing(path) == listing(path, scl="0", sda="channel 1") == TRAFFIC
    with open_capture(path) as capture:
        assert (capture.channels, capture.sample_ns) == (["SCL", "SDA"], 1000)


def test_runs_of_any_length(tmp_path):
    assert [sal_run(samples).hex() for samples in (1, 64, 65, 289_177)] == ["00", "3f", "4040", "51d318"]
    rng = random.Random(0)
    runs = [rng.randrange(1 << rng.randrange(36)) + 1 for _ in range(2000)]
    ends = (np.cumsum(runs) * 1000).tolist()
    assert read_all(saved(tmp_path, session(sal_channel([(0, runs)])))) == ([0], [ends[:-1]], ends[-1])


def test_a_session_begins_where_all_its_channels_have_begun(tmp_path):
    content = session(sal_channel([(0, [2]), (0, [3, 10, 5])]), **{"digital-1.bin": sal_channel([(1, [10])], first=10)})
    assert read_all(saved(tmp_path, content)) == ([1, 1], [[5000], []], 10_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (patched(8, b"\2"), "data of version 2.*Export Raw Data"),
        (zipped({"meta.json": "{}", "analog-0.bin": ""}), "no digital channel.*Export Raw Data"),
        (session(CHANNEL[:-1]), "cut short"),
        (session(CHANNEL + b"\0"), "1 bytes follow its last chunk"),
        (session(CHANNEL, **{"meta.json": "{"}), "'meta.json' is not JSON"),
        (session(CHANNEL, **{"meta.json": "{}".center(2 << 20)}), "'meta.json' is larger than the limit"),
        (session(CHANNEL, **{"digital-1.bin": sal_channel([(0, [9])], rate=2e6)}), "differ in their sample rate"),
        (patched(FIRST_CHUNK - 8, struct.pack("<Q", 1 << 60)), "too short for the .* chunks"),
        (patched(FIRST_CHUNK + 8, b"\xce"), "does not begin where the one before it ends"),
        (patched(FIRST_CHUNK + 48, b"\5"), "runs do not add up.*Export Raw Data"),
        (patched(FIRST_CHUNK + 50, b"\xc7"), "a run is malformed"),
        (patched(len(CHANNEL) - 4, b"\2"), "no opening level"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_session_that_does_not_fit_the_layout_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_all(saved(tmp_path, content))


@pytest.mark.parametrize("version", [0, 1])
def test_a_folder_of_analog_exports(tmp_path, version):
    for n, samples in enumerate(LINES.values()):
        saved(tmp_path, saleae_analog(samples, version), f"analog_{n}.bin")
    assert read_all(tmp_path) == EXPECTED
    with open_capture(tmp_path) as capture:
        assert (capture.channels, capture.sample_ns) == (["Channel 0", "Channel 1"], 1000)
    with pytest.raises(InputError, match="cut short: it holds 1,496 of 1,497 samples"):
        read_all(saved(tmp_path, saleae_analog(LINES["SCL"], version)[:-4]))


@pytest.mark.parametrize(("lag_s", "has_a_gap"), [(3e-6, False), (50e-6, True)])
def test_an_analog_channel_may_start_a_few_samples_after_the_digital_ones(tmp_path, lag_s, has_a_gap):
    saved(tmp_path, saleae_binary(LINES["SCL"], begin=0), "digital_0.bin")
    saved(tmp_path, saleae_analog(LINES["SDA"], begin=lag_s), "analog_1.bin")
    with open_capture(tmp_path) as capture:
        list(capture.blocks([0, 1]))
        assert bool(capture.doubts) == has_a_gap


def test_an_analog_twin_is_read_only_when_asked_for_and_then_sets_the_resolution(tmp_path):
    for n, samples in enumerate(LINES.values()):
        saved(tmp_path, saleae_binary(samples), f"digital_{n}.bin")
        saved(tmp_path, saleae_analog(np.roll(samples, 30 * n)), f"analog_{n}.bin")
    assert listing(tmp_path) == listing(tmp_path, scl="analog_0", sda="1") == TRAFFIC
    with open_capture(tmp_path) as capture:
        assert capture.channels == ["Channel 0", "Channel 1", "analog_0", "analog_1"]
        assert (capture.period_of([0, 1]), capture.period_of([1, 2])) == (0, 1000)


@pytest.mark.parametrize("at_once", [1, 100])
@pytest.mark.parametrize(
    ("trim", "expected"),
    [
        ((12, None), ([0], [[8000, 18_000, 28_000]], 38_000)),
        ((None, 25), ([1], [[10_000, 20_000]], 25_000)),
        ((22, 30), ([1], [[]], 8000)),
    ],
)
def test_what_was_trimmed_off_is_left_out(tmp_path, monkeypatch, at_once, trim, expected):
    monkeypatch.setattr(saleae_session, "BLOCK_CHANGES", at_once)
    path = saved(tmp_path, session(sal_channel([(1, [10, 10]), (1, [10, 10]), (1, [10])], trim=trim)))
    assert read_all(path) == expected
    with open_capture(path) as capture:
        assert "was trimmed" in capture.notes[-1]


@pytest.mark.parametrize("trim", [(30, 20), (999, None)])
def test_trim_marks_that_leave_nothing_are_refused(tmp_path, trim):
    with pytest.raises(InputError, match="trim marks leave no samples"):
        read_all(saved(tmp_path, session(sal_channel([(1, [50])], trim=trim))))


def test_a_channel_that_is_only_analog_is_never_passed_over(tmp_path):
    rows = [{"name": "ENM", "channel": {"type": "Analog", "deviceChannel": 3}}]
    others = {"meta.json": json.dumps({"data": {"rowsSettings": rows}}), "analog-0.bin": "", "analog-3.bin": ""}
    with open_capture(saved(tmp_path, session(CHANNEL, **others))) as capture:
        assert match_channel(capture, "Channel 0") == 0
        for ask in (lambda: match_channel(capture, "enm"), lambda: find_bus(capture, None, None)):
            with pytest.raises(InputError, match="channel 'ENM' is only analog"):
                ask()
