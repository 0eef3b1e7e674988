"""Tables of decoded messages."""

import pytest

from chipdouble import Bench
from chipdouble.devices import PCF8574
from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.formats import table_rows
from chipdouble.protocols.errors import InputError
from support.captures import ANALYZER_EXPORT, LOGIC2_TABLE, TABLES, TRAFFIC, decode, listing, saved, streamed


def export(*rows):
    """Rows of (µs, the other cells)."""
    head = "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n"
    return head + "".join(f"{us / 1e6:.6f},{cells}\n" for us, cells in rows)


@pytest.mark.parametrize("name", TABLES)
def test_each_dialect_gives_messages_in_order_and_no_channels(tmp_path, name):
    with open_capture(saved(tmp_path, TABLES[name])) as capture:
        assert list(map(str, capture.messages)) == TRAFFIC[1:4]
        assert capture.channels == []
        assert "bit timing is not judged" in capture.notes[0]
        times = [time for m in capture.messages for time in (m.start_ns, *m.byte_ns, m.end_ns)]
        assert times == sorted(times) and times[0] >= 0
        assert all(m.timing is None and len(m.byte_ns) == len(m.data) + 1 for m in capture.messages)
        assert streamed(capture, [])[2] == times[-1]


def test_logic2_times_are_kept(tmp_path):
    first = decode(saved(tmp_path, LOGIC2_TABLE))[0][0]
    assert (first.start_ns, first.byte_ns, first.end_ns) == (100_000, [190_000, 280_000], 300_000)


@pytest.mark.parametrize(
    ("rows", "bits", "addresses"),
    [
        (["0xEC,0x01,Write"], None, [0x76]),
        (["0x29,0x01,Write"], None, [0x29]),
        (["0x28,0x01,Write", "0x28,0x01,Read"], None, [0x28, 0x28]),
        (["0x50,0x01,Write", "0x51,0x01,Read"], None, [0x28, 0x28]),
        (["0x76,0x01,Write"], 7, [0x76]),
        (["0x76,0x01,Write"], 8, [0x3B]),
        (["0xEC,0x01,Read"], None, [0x76]),
    ],
)
def test_the_width_of_addresses_is_worked_out_or_given(tmp_path, rows, bits, addresses):
    path = saved(tmp_path, export(*((1000 * n, f"{n},{row},ACK") for n, row in enumerate(rows))))
    assert [message.address for message in decode(path, address_bits=bits)[0]] == addresses


@pytest.mark.parametrize(
    "cells",
    [
        ("0x35", "0x20", "0x2C", "0x22", "0x00"),
        tuple(f"0x{value:016X}" for value in b'5 ,"\0'),
        ("53", "32", "44", "34", "0"),
        ("0b 0011 0101", "0b00100000", "0b00101100", "0b00100010", "0b00000000"),
        ("5", "' '", "COMMA", '"', "'0'"),
        ("5 (0x35)", "' ' (0x20)", "COMMA (0x2C)", '" (0x22)', "'0' (0x00)"),
    ],
)
def test_every_radix(tmp_path, cells):
    rows = ((90 * n, f"0,{cells[0]},{cell},Write,ACK") for n, cell in enumerate(cells))
    assert listing(saved(tmp_path, export(*rows))) == ["S 35w 35 20 2c 22 00 P"]


def test_unnumbered_messages_are_told_apart_by_pauses(tmp_path):
    rows = [(us, f"0,0x29,0x0{n},Write,ACK") for n, us in enumerate([0, 90, 290, 381, 5000])]
    rows += [(6000, ",0x29,,Write,NAK"), (7000, "0,0x29,0x09,Write,Missing ACK/NAK")]
    expected = ["S 29w 00 01 P", "S 29w 02 03 P", "S 29w 04 P", "S 29w! P", "S 29w 09? P"]
    assert listing(saved(tmp_path, export(*rows))) == expected


@pytest.mark.parametrize(
    ("times_us", "is_determined"),
    [
        ((0, 90, 180), True),
        ((0, 90, 50_000, 50_090), True),
        ((0, 999, 1998), False),  # a slow clock, or messages of one byte
        ((0, 55, 110), False),  # the same at 400 kHz
        ((0, 90, 400, 490), False),  # a stretched clock, or two messages
    ],
)
@pytest.mark.parametrize("packet", ["0", ""])
def test_pauses_that_do_not_determine_the_messages_are_a_doubt(tmp_path, packet, times_us, is_determined):
    with open_capture(saved(tmp_path, export(*((us, f"{packet},0x29,0x01,Write,ACK") for us in times_us)))) as capture:
        assert ["does not number its messages" in doubt for doubt in capture.doubts] == [True] * (not is_determined)


@pytest.mark.parametrize(("pause_us", "rules"), [(90, []), (999, ["doubtful-capture"])])
def test_a_replay_reports_that_doubt(tmp_path, pause_us, rules):
    rows = ((n * pause_us, "0,0x21,0x01,Write,ACK") for n in range(3))
    bench = Bench()
    bench.add(PCF8574(address=0x21))
    bench.replay(saved(tmp_path, export(*rows)))
    assert [finding.rule for finding in bench.findings] == rules


def test_acknowledged_data_after_a_refused_address_is_the_next_try(tmp_path):
    rows = [(0, ",0x29,,Write,NAK"), (1000, ",0x29,,Write,NAK"), (2090, "0,0x29,0x07,Write,ACK")]
    assert listing(saved(tmp_path, export(*rows))) == ["S 29w! P", "S 29w! P", "S 29w 07 P"]


def test_a_time_out_ends_a_read_whose_last_byte_was_acknowledged(tmp_path):
    rows = ((us, "0,0x28,0x01,Read,ACK") for us in (0, 90, 100_000, 100_090))
    assert listing(saved(tmp_path, export(*rows))) == ["S 28r 01 01 P"] * 2


@pytest.mark.parametrize(("last", "is_determined"), [("NAK", True), ("ACK", False)])
def test_pauses_in_reads_are_a_doubt_if_the_controller_acknowledges_last_bytes(tmp_path, last, is_determined):
    reads = [(0, "0,0x28,0x01,Read,ACK"), (90, "0,0x28,0x02,Read,ACK"), (900, f"0,0x28,0x03,Read,{last}")]
    with open_capture(saved(tmp_path, export(*reads, (2000, "0,0x28,0x04,Write,ACK")))) as capture:
        assert (not capture.doubts) == is_determined


def test_a_table_without_its_start_rows_is_a_doubt(tmp_path):
    content = b"".join(line for line in LOGIC2_TABLE.splitlines(True) if b'"st' not in line)
    with open_capture(saved(tmp_path, content)) as capture:
        assert "has no START before it" in capture.doubts[0]


def test_iso_8601_times(tmp_path):
    content = ANALYZER_EXPORT.replace(b"\n19.", b"\n2026-01-30T14:06:19.")
    assert decode(saved(tmp_path, content))[0] == decode(saved(tmp_path, ANALYZER_EXPORT))[0]


def test_other_analyzers_are_ignored_and_an_unfinished_message_is_cut(tmp_path):
    content = LOGIC2_TABLE.replace(b'"I2C","stop",-0.9989,2e-08,,,,', b'"Async Serial","data",-0.9989,1e-4,,,,0x41')
    assert listing(saved(tmp_path, content)) == [*TRAFFIC[1:3], "S 50w! (cut)"]


def test_ten_bit_addresses(tmp_path):
    assert listing(saved(tmp_path, LOGIC2_TABLE.replace(b"0x28", b"0x7A")))[:2] == ["S 201w", "S 201r c0 fe! P"]


@pytest.mark.parametrize(
    ("content", "bits", "cause"),
    [
        (export((0, "0,0x76,0x01,Write,ACK")), None, "whether 0x76 is a 7-bit address, or 0x3b.*--address-bits"),
        (ANALYZER_EXPORT, 7, "does not fit the address 0xa0"),
        (export((0, "0,0x29,0x01,Write,ACK")), 8, "does not fit a write to the odd address 0x29"),
        (export((0, "0,9,1,Write,ACK")), 7, "decimal numbers or ASCII digits"),
        (export(), None, "no row follows"),
        (ANALYZER_EXPORT.replace(b"0xC0", b"0xG0"), None, "line 3: '0xG0' is not a byte"),
        (ANALYZER_EXPORT.replace(b"19.000100000000001", b"#DIV/0!"), None, "line 2: '#DIV/0!' is not a time"),
        (ANALYZER_EXPORT.replace(b"19.001", b"18.001"), None, "line 5: its time is earlier"),
        (LOGIC2_TABLE.partition(b"E\n")[0], None, "cut short at line 10: '0xF' lacks a digit"),
        (LOGIC2_TABLE + b'"I2C [2]","address",0,8e-05,true,0x28,false,\n', None, "several I²C analyzers"),
        ("Index,Start Time,Address,Data,Error\n0,0.1,A0h:W,17h,\n", None, "Tektronix bus table"),
        ("# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data\n", None, "Total Phase"),
        ("Id,Time[ns],1:I²C: Address/Data\n1,100,Start\n", None, "DSView table"),
        ("Time[s],Packet ID,Address,Read/Write,Data\n1,1,0x02,Read,0x00 0x01\n", None, "Kingst table"),
        ("Timestamp,Status,Address(8b),D0,D1\n", None, "Acute table"),
        ("Time [s],Packet ID,MOSI,MISO\n0.1,0,0x01,0x02\n", None, "a protocol other than I²C"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_soundly_is_refused(tmp_path, content, bits, cause):
    with pytest.raises(InputError, match=cause):
        decode(saved(tmp_path, content), address_bits=bits)


def test_a_table_has_a_row_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(table_rows, "MAX_TABLE_ROWS", 5)
    with pytest.raises(InputError, match="more rows than the limit"):
        open_capture(saved(tmp_path, LOGIC2_TABLE.replace(b"-1.0001", b"never read")))
