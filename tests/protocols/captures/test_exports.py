"""Text exports whose layout or time column is out of the ordinary."""

import random
from datetime import UTC, datetime, timedelta, timezone

import pytest

from chipdouble.protocols.captures import ReadOptions, open_capture, source
from chipdouble.protocols.captures.channels import find_bus, find_channel
from chipdouble.protocols.errors import InputError
from support.captures import TRAFFIC, bus_samples, changed_rows, edges_of, listing, read_all, saved, streamed
from support.exports import EXPORTS, UNTIMED, keysight, logic1_hex, tektronix_sideways

LINES = bus_samples()
EXPECTED = [1, 1], [edges_of(samples).tolist() for samples in LINES.values()], 1_497_000
ILA = "Sample in Buffer,Sample in Window,TRIGGER,u/port[5:4]\n"


def list_of_changes(heading, time=lambda n, row: n):
    rows = [f"{time(n, row)},{scl},{sda}\n" for row, (n, (scl, sda)) in enumerate(changed_rows(LINES))]
    return f"{heading},SCL,SDA\n" + "".join(rows)


@pytest.mark.parametrize("chunk", [1 << 19, 4001])
@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_gives_the_same_edges(tmp_path, monkeypatch, name, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    options = ReadOptions(samplerate=1e6 if name in UNTIMED else None)
    with open_capture(saved(tmp_path, EXPORTS[name](LINES)), options) as capture:
        assert streamed(capture, find_bus(capture, None, None)) == EXPECTED
        assert capture.doubts == []


@pytest.mark.parametrize("rate", [None, 4e6, 300e3])
@pytest.mark.parametrize(
    ("heading", "per_us"),
    [
        ("timestamp_us", 1),
        ("TimeNs", 1000),
        ("t_us", 1),
        ("micros", 1),
        ("ns", 1000),
        ("elapsedMillis", 1e-3),
        ("Zeit/ms", 1e-3),
        ("in s", 1e-6),
        ("x", 1e-6),
        ("", 1e-6),
    ],
)
def test_a_time_column_is_known_by_its_name_or_by_what_it_holds(tmp_path, heading, per_us, rate):
    path = saved(tmp_path, list_of_changes(heading, lambda n, row: f"{n * per_us:.9g}"))
    assert read_all(path, samplerate=rate) == EXPECTED


@pytest.mark.parametrize("counter", ["Index", "No."])
def test_a_row_number_does_not_hide_the_time(tmp_path, counter):
    path = saved(tmp_path, list_of_changes(f"{counter},when", lambda n, row: f"{row},{n / 1e6:.6f}"))
    assert read_all(path, samplerate=4e6) == EXPECTED


@pytest.mark.parametrize("heading", ["tick", "timestamp"])
def test_whole_times_with_no_unit_count_samples_if_the_rate_is_given(tmp_path, heading):
    path = saved(tmp_path, list_of_changes(heading, lambda n, row: 4 * n))
    assert read_all(path, samplerate=4e6) == EXPECTED
    with pytest.raises(InputError, match=rf"no unit: name the column as in '{heading} \[us\]'"):
        read_all(path)


def test_a_channel_is_not_taken_for_the_time_by_its_name(tmp_path):
    with open_capture(saved(tmp_path, "Time [s],EN_s,ms,t\n0,0,0,0\n1,1,1,1\n2,1,1,1\n")) as capture:
        assert capture.channels == ["EN_s", "ms", "t"]


def test_dates_are_read_as_python_reads_them(tmp_path):
    rng = random.Random(0)
    micros = sorted(rng.sample(range(10**14), 300))
    rows = []
    for n, us in enumerate(micros):
        zone = timezone(timedelta(minutes=rng.choice([0, 0, 60, -210, 345])))
        moment = (datetime(2023, 11, 5, tzinfo=UTC) + timedelta(microseconds=us)).astimezone(zone)
        text = moment.isoformat(rng.choice("T "), "microseconds").replace("+00:00", rng.choice(["Z", "", "+0000"]))
        rows.append(f"{text},{n & 1}\n")
    edges = read_all(saved(tmp_path, "when,A\n" + "".join(rows)))[1][0]
    assert edges == pytest.approx([1000 * (us - micros[0]) for us in micros[1:]], rel=1e-15)


@pytest.mark.parametrize(
    ("form", "heading"), [("X", "Data[Hex]"), ("#06x", "Data"), ("x", "Data"), ("b", "Data[Bin]"), ("d", "Data[Dec]")]
)
def test_a_bus_in_any_radix(tmp_path, form, heading):
    assert listing(saved(tmp_path, logic1_hex(LINES, form, heading)), scl="Data[4]", sda="Data[5]") == TRAFFIC


def test_hexadecimal_without_a_letter_is_not_decimal(tmp_path):
    with open_capture(saved(tmp_path, "Time[s], Data[Hex]\n0, 0\n1, 10\n2, 10\n")) as capture:
        assert streamed(capture, [1, 4])[1] == [[], [10**9]]


@pytest.mark.parametrize(
    "rows",
    [
        "0,0,1,0\n1,1,0,2\n",
        "0,0,1,00\n1,1,0,10\n",
        "Radix - UNSIGNED,UNSIGNED,UNSIGNED,SIGNED\n0,0,1,0\n1,1,0,-2\n",
    ],
)
def test_an_ilas_vector_has_its_own_bit_numbers(tmp_path, rows):
    with open_capture(saved(tmp_path, ILA + rows), ReadOptions(samplerate=1e6)) as capture:
        assert streamed(capture, [find_channel(capture, name) for name in ("port[4]", "u/port[5]")])[1] == [[], [1000]]


@pytest.mark.parametrize(
    "text",
    [
        "Time [ms] Channel 0\n0 0\n0,5 1\n1 1\n",
        "elapsed time (us)   LED enable\n   0 \t 0\n 500    1\n1000    1\n",
        "Time A\n[s] [V]\n0 0\n5e-4 3.3\n5.1e-4 3.3\n1e-3 3.3\n",
        "t_us,A\n-,-\n0,0\n500,1\n1000,1\n",
        "t_us,A,Remark\n0,0,so\n500,1,so\n1000,1,so\n",
        "Time,A\n10:59:59.9999,0\n11:00:00.0004,1\n11:00:00.0009,1\n",
    ],
)
def test_other_spellings_of_one_edge(tmp_path, text):
    assert read_all(saved(tmp_path, text)) == ([0], [[500_000]], 1_000_000)


def test_samples_whose_times_lost_their_digits_are_a_doubt(tmp_path):
    with open_capture(saved(tmp_path, "x-axis,1\nsecond,Volt\n2.50E-02,0\n2.50E-02,3\n2.51E-02,3\n")) as capture:
        streamed(capture, [0])
        assert "lost digits" in capture.doubts[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (list_of_changes("Index", lambda n, row: row), "a list of changes, but it has no time column"),
        (list_of_changes("SPARE", lambda n, row: 0), "a list of changes, but it has no time column"),
        (list_of_changes("duration_us", lambda n, row: 3), "lists how long each row lasts"),
        (list_of_changes("stamp", lambda n, row: n % 1000), "its time is earlier"),
        (ILA + "0,0,1,0\n1,1,0,2\n2,0,1,0\n", "line 4.*a further acquisition"),
        ("Trigger [s],Time [s],A\n0,0,0.1\n1,1,3.3\n0,5,0.1\n", "line 4.*a further acquisition"),
        (keysight(LINES).replace(b"\n+1.000000E-04,", b"\n+9.950000E-05,,\n+1.000000E-04,"), "column 2 is empty"),
        (tektronix_sideways(LINES).rpartition(b"\n,,,   0.0014")[0] + b"\n", "of the 1,497 samples"),
        (tektronix_sideways(LINES).replace(b"0.000900", b"0.000901", 1), "channels differ in their times"),
        ("Time[s], Data[Hex]\n0, F\n1, G\n", "line 3.*not a whole number in base 16"),
        ("t_us,A\n0,NaN\n5,0\n7,1\n9,1\n", "line 2, '0,NaN': channel 'A' is not"),
        ("Time[s], Data[Hex]\nNaN, 3A\n1, 1A\n", "line 2.*column 1 is not a number"),
        ("in s,C1 in V\n", "no row of samples"),
        ("Time [s] A B\n0 1\n1 0\n", "rows have 2 values"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_what_does_not_give_its_times_or_values_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_all(saved(tmp_path, content), samplerate=1e6)


@pytest.mark.parametrize("name", ["tektronix_sideways", "keysight", "infiniium", "rohde_schwarz", "vivado"])
def test_exports_as_spreadsheets_save_them(tmp_path, name):
    text = EXPORTS[name](bus_samples(TRAFFIC[:1], quarter=1)).decode()
    for saving in (text.replace(",", "\t"), text.replace(",", ";").replace(".", ","), text.replace("\n", "\r\n\r\n")):
        assert listing(saved(tmp_path, saving.encode("utf-16")), samplerate=1e6) == TRAFFIC[:1]


@pytest.mark.parametrize("name", ["tektronix_sideways", "infiniium"])
def test_remarks_beside_a_makers_columns(tmp_path, name):
    content = EXPORTS[name](bus_samples(TRAFFIC[:1], quarter=1)).replace(b"\n", b",checked\n")
    assert listing(saved(tmp_path, content)) == TRAFFIC[:1]


@pytest.mark.parametrize(
    ("heading", "step", "ns"),
    [
        ("Time (10ns)", "3", 30),
        ("tick [0.5 us]", "3", 1500),
        ("Time (x1e-6 s)", "2.5", 2500),
        ("Time (micro seconds)", "2.5", 2500),
        ("time_usecs", "2.5", 2500),
        ("Time [fs]", "7000000", 7),
        ("Time [min]", "0.5", 30 * 10**9),
        ("Zeit [min]", "0.5", 30 * 10**9),
    ],
)
def test_rarer_units_of_time(tmp_path, heading, step, ns):
    rows = "".join(f"{n * float(step):.12g},{n % 2}\n" for n in range(4))
    assert read_all(saved(tmp_path, f"{heading},A\n{rows}".encode()))[1] == [[ns, 2 * ns, 3 * ns]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Время (мкс),A\n0.5,0\n1.5,1\n4.5,0\n", "the unit of its times, 'мкс', is not known"),
        ("Time (1/16 us),A\n0,0\n5,1\n12,0\n", "the unit of its times, '1/16 us', is not known"),
        ("A\n1\n" + "1\n0\n" * 15, "nearly every row differs from the one before"),
    ],
)
def test_times_that_could_only_be_guessed_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        open_capture(saved(tmp_path, text.encode()), ReadOptions(samplerate=1e6))


def without_names(content):
    return content.partition(b"\n")[2]


def test_an_oscilloscopes_seconds_and_volts_need_no_heading(tmp_path):
    with open_capture(saved(tmp_path, without_names(EXPORTS["rohde_schwarz"](LINES)))) as capture:
        assert capture.channels == ["column 2", "column 3"]
        assert streamed(capture, [0, 1]) == EXPECTED
        assert "taken as the time in seconds" in capture.notes[0]


def test_logic_levels_need_one(tmp_path):
    with pytest.raises(InputError, match="columns have no names"):
        open_capture(saved(tmp_path, without_names(list_of_changes("Time [ms]", lambda n, row: n / 1000).encode())))


def test_the_units_in_hanteks_comments_are_not_those_of_its_columns(tmp_path):
    rows = "".join(f"{n / 1e6:.5E},{3320 * level:.3f}\n" for n, level in enumerate(LINES["SCL"].tolist(), 1))
    path = saved(tmp_path, f"#timebase=40000000(ps),#voltbase=1000000(uV)\n\n{rows}")
    assert read_all(path, thresholds=(1.0, 2.0)) == ([1], EXPECTED[1][:1], EXPECTED[2])


def test_channels_of_one_name_are_told_apart_by_their_columns(tmp_path):
    with open_capture(saved(tmp_path, list_of_changes("Time [us]").replace("SCL,SDA", "Level,Level"))) as capture:
        assert find_channel(capture, "Level (column 3)") == 1
        with pytest.raises(InputError, match="ambiguous"):
            find_channel(capture, "Level")


def test_an_ila_that_stored_only_changes_is_a_doubt(tmp_path):
    rows = (f"{row},{row},0,{row & 1},{scl},{sda}\n" for row, (_, (scl, sda)) in enumerate(changed_rows(LINES)))
    path = saved(tmp_path, "Sample in Buffer,Sample in Window,TRIGGER,clk,scl,sda\n" + "".join(rows))
    with open_capture(path, ReadOptions(samplerate=1e6)) as capture:
        assert "may have stored only changes" in capture.doubts[0]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("1 us", "2"), "not a time with its unit"),
        (("2026-02-28T23:59:59.9", "2026-02-30T00:00:00.1"), "not an ISO 8601 time"),
    ],
)
def test_a_time_that_is_unlike_the_first_is_refused(tmp_path, times, cause):
    with pytest.raises(InputError, match=cause):
        read_all(saved(tmp_path, f"Time,A\n{times[0]},0\n{times[1]},1\n"))


def test_the_time_since_the_row_before_is_not_taken_for_the_time(tmp_path):
    rows = "".join(f"{n & 1},{'1.000 us' if n else '0 ps'}\n" for n in range(8))
    with pytest.raises(InputError, match="how long each row lasts"):
        open_capture(saved(tmp_path, f"A,Timestamp\n{rows}"))


def test_tektronix_channels_need_no_column_between_them(tmp_path):
    content = tektronix_sideways(LINES)
    rows = (line.split(b",") for line in content.splitlines())
    close = b"".join(b",".join(cells[:5] + cells[6:]) + b"\n" for cells in rows)
    assert read_all(saved(tmp_path, close)) == EXPECTED


@pytest.mark.parametrize("delimiter", [b";", b"\t"])
def test_the_first_name_may_be_empty_whatever_the_delimiter(tmp_path, delimiter):
    with open_capture(saved(tmp_path, EXPORTS["kept_rows"](LINES).replace(b",", delimiter))) as capture:
        assert streamed(capture, find_bus(capture, None, None)) == EXPECTED
