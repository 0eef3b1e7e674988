import random
import re
import subprocess
from decimal import Decimal

import numpy as np
import pytest

from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.formats.numerals import Numerals
from chipdouble.protocols.errors import InputError
from support import tool
from support.captures import (
    TRAFFIC,
    bus_samples,
    decode,
    listing,
    logic2_csv,
    read_all,
    rigol_sequence_csv,
    saved,
    sigrok_csv,
    sr,
    streamed,
    tektronix_csv,
    waveforms_csv,
)

LINES = bus_samples()
NUMBER = r"[-+]?([0-9]{1,18}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?0*[0-9]{1,2})?"


def less_lines(content, start, stop):
    lines = content.split(b"\n")
    del lines[start:stop]
    return b"\n".join(lines)


@pytest.mark.parametrize("letters", ["0123456789", "0123456789" * 2 + ".", "0123456789" * 2 + "..eE+-:/"])
def test_numbers_are_read_as_python_reads_them(letters):
    rng = random.Random(letters)
    cells = ["".join(rng.choices(letters, k=rng.randrange(19))) for _ in range(1500)] + ["-0." + "123456789" * 3]
    ends = np.cumsum([len(cell) + 1 for cell in cells]) - 1
    numbers = Numerals(",".join([*cells, ""]).encode()).decimals(ends - list(map(len, cells)), ends)
    for cell, whole, rest, valid in zip(cells, *numbers, strict=True):
        assert valid == bool(re.fullmatch(NUMBER, cell)), cell
        if valid:
            assert float(Decimal(cell) - int(whole)) == pytest.approx(rest, rel=1e-14, abs=1e-28)


@pytest.mark.parametrize("origin_s", [-175, 1_790_000_000])
def test_negative_and_far_off_times_lose_no_nanosecond(tmp_path, origin_s):
    assert read_all(saved(tmp_path, logic2_csv(LINES, origin_s))) == read_all(saved(tmp_path, logic2_csv(LINES)))


@pytest.mark.parametrize("rate", ["200 kHz", "24 MHz"])
@pytest.mark.parametrize(
    "form", ["", ":time=true", ":label=off", ":label=channel", ":time=true:label=channel:dedup=true"]
)
def test_what_sigrok_exports_reads_like_its_session(tmp_path, rate, form):
    session = saved(tmp_path, sr({"0": LINES["SCL"], "3": LINES["SDA"]}, rate=rate, chunks=1), "bus.sr")
    exported = subprocess.check_output([tool("sigrok-cli"), "-i", session, "-O", "csv" + form])
    assert read_all(saved(tmp_path, exported))[:2] == read_all(session)[:2]


@pytest.mark.parametrize(
    "text",
    [
        "Time [ms],A\n1,0\n1.5,1\n2,1\n",
        "A,time_us\n0,0\n1,500\n1,1000\n",
        'Time [s],A,Remark\n0,0,\n0.0005,1.0,"odd, isn\'t it"\n0.001,1,#1\n',
        "; Samplerate: 1 MHz\nTime,A\n1.0E+00,0\n5.01E+02,1\n1.001E+03,1\n",
        "A,X,Remark\nVolt,Second,checked\n0,0,so\n3.3,0.0005,so\n3.3,0.00051,so\n3.3,0.001,so\n",
        "Time,A\ns,-\n0,0\n5e-4,1\n1E-3,1\n",
        'Time [s],A\n"0,0",0\n# halfway\n"0,0005",1\n"0,001",1\n',
        "2026\nTime [s];A\n0;0\n;\n0,0005;1\n0,001;1\n",
    ],
)
def test_other_spellings_of_one_edge(tmp_path, text):
    assert read_all(saved(tmp_path, text)) == ([0], [[500_000]], 1_000_000)


def test_rows_without_times_take_the_users_rate(tmp_path):
    path = saved(tmp_path, less_lines(sigrok_csv(LINES), 0, 3))
    assert listing(path, samplerate=1e6) == TRAFFIC
    assert read_all(saved(tmp_path, "Sample,A\n7,0\n9,1\n20,1\n"), samplerate=1e6) == ([0], [[2000]], 13_000)


def test_an_oscilloscopes_labels_name_its_channels(tmp_path):
    content = tektronix_csv({"CH1": LINES["SDA"], "CH2": LINES["SCL"]}).replace(b"Label,,", b"Label,SDA,SCL")
    assert decode(saved(tmp_path, content))[1][0] == "SCL is channel 'CH2' and SDA is 'CH1', found by name"


def test_a_bus_column_is_offered_bit_by_bit(tmp_path):
    path = saved(tmp_path, waveforms_csv({"Bus": 4 * LINES["SCL"] + 2 * LINES["SDA"]}))
    messages, notes = decode(path)
    assert list(map(str, messages)) == TRAFFIC
    assert notes == ["SCL is channel 'Bus[2]' and SDA is 'Bus[1]', found from the waveforms"]


def test_cells_with_no_data_read_as_the_resting_level(tmp_path):
    with open_capture(saved(tmp_path, "Time [s],A\n0,X\n1,0\n2,X\n")) as capture:
        assert streamed(capture, [0]) == ([1], [[10**9, 2 * 10**9]], 2 * 10**9)
        assert "has stretches with no data" in capture.notes[-1]


def test_a_logic2_export_without_its_closing_row_is_noted(tmp_path):
    assert "may be cut short" in decode(saved(tmp_path, less_lines(logic2_csv(LINES), -2, -1)))[1][-1]
    with open_capture(saved(tmp_path, "Time [s],Channel 0\n0,0\n1,1\n")) as capture:
        streamed(capture, [])
        assert "may be cut short" in capture.doubts[0]


@pytest.mark.parametrize("mhz", [0.5, 4, 24])
def test_the_sample_rate_of_a_list_of_changes_shows_in_its_jitter(tmp_path, mhz):
    times = np.ceil(np.arange(200) * 10.37) / mhz / 1e6
    text = "Time [s],A\n" + "".join(f"{time:.9f},{n & 1}\n" for n, time in enumerate(times))
    with open_capture(saved(tmp_path, text)) as capture:
        assert capture.sample_ns == pytest.approx(1000 / mhz)


def test_round_times_are_not_taken_for_a_slow_sample_rate(tmp_path):
    times = np.cumsum([0, 1000, *[10] * 20, 300, 10, 20, 10, 20, 600]) / 1e6
    text = "Time [s],A\n" + "".join(f"{time:.9f},{n & 1}\n" for n, time in enumerate(times))
    with open_capture(saved(tmp_path, text)) as capture:
        assert (capture.sample_ns, "taken as exact" in capture.notes[0]) == (0, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Time [s],A\n", "no row of samples"),
        ("0,1\n1,0\n", "columns have no names"),
        ("A,B\n0,1\n1,0\n", "no time column and states no sample rate"),
        ("Time,A\n250,1\n500,0\n", "gives its times no unit"),
        ("Time [s],A,Time [s],B\n0,1,0,1\n1,0,2,0\n", "several time columns"),
        ("Time [s],A\n2026-01-05T10:00:00.0Z,1\n2026-13-05T10:00:00.0Z,0\n", "line 3.*not an ISO 8601 time"),
        ("Time [s],A,B\n0,1,1\n\n1,0\n2,1,1\n", "line 4, '1,0': it has 2 of 3 columns"),
        ("Time [s],A,B\n0,1,1\n1,0", "cut short at line 3"),
        ("Time [s],A\n0,1\n2,0\n1,1\n", "line 4, '1,1': its time is earlier"),
        ("Time [s],A\n0,1\n1,0\n2,7\n3,0\n", "line 4, '2,7': channel 'A' is not 0, 1 or X"),
        ("Time [s],A\n0,1\n1,\n2,0\n", "line 3, '1,': channel 'A' is not"),
        ("Time [s],A\n#DIV/0!,1\n1,0\n2,1\n", "line 2, '#DIV/0!,1': column 1 is not a number"),
        ("Time [s],A\n0,1\n#N/A,0\n2,1\n", "line 3, '#N/A,0': column 1 is not a number"),
        ("Time [s],A\n0,1\n1e12,0\n", "limit of 36 years"),
        ("Time [s]" + ",A" * 2000 + "\n0" + ",0" * 2000 + "\n", "more columns than the limit"),
        (less_lines(tektronix_csv(LINES), -50, -1), r"cut short: it has 1,449 of the 1,497 samples"),
        (less_lines(waveforms_csv(LINES), -50, -1), r"cut short: it has 1,448 of the 1,497 samples"),
        (less_lines(rigol_sequence_csv(LINES), 700, 701), "line 701.*rows before it are missing"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_damage_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_all(saved(tmp_path, content))
