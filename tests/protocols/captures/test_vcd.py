import pytest

from chipdouble.protocols.captures import open_capture, source
from chipdouble.protocols.captures.formats import vcd_header
from chipdouble.protocols.errors import InputError
from support.captures import bus_samples, decode, listing, read_all, saved, streamed, vcd

HEAD = "$timescale 1ns $end\n$var wire 1 ! A $end\n$enddefinitions $end\n"
SIMULATION = """$date
  today
$end
$timescale
  10 ps
$end
$scope module tb $end
$var wire 3 # port [2:0] $end
$var real 64 b volts $end
$var reg 1 a_long_identifier clk $end
$scope module uut $end $var wire 1 a_long_identifier clk_in $end $var reg 1 $ clk $end $upscope $end
$upscope $end
$enddefinitions $end
$comment 1$ #5 is no change $end
$dumpvars b0 # r0.5 b 0a_long_identifier b0 $ $end
#100 b1 # r1e3 b Ha_long_identifier
#200 b100
# b1 $
#300 bz0 # La_long_identifier
#400
"""


@pytest.mark.parametrize("chunk", [20, 23, 1 << 19])
def test_a_simulators_dump(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    with open_capture(saved(tmp_path, SIMULATION)) as capture:
        assert capture.channels == ["tb.clk", "tb.uut.clk", "port[0]", "port[1]", "port[2]"]
        assert streamed(capture, range(5)) == ([0] * 5, [[1, 3], [2], [1, 2], [3], [2]], 4)


@pytest.mark.parametrize(
    "form",
    [
        {"separator": " "},
        {"timescale": "1 fs", "ticks": 10**9},
        {"timescale": "100ns", "ticks": 10},
        {"timescale": "1 ns", "ticks": 1000, "origin": 1_790_000_000_000_000_001},
        {"origin": -500},
    ],
)
def test_layout_scale_and_origin_make_no_difference(tmp_path, form):
    lines = bus_samples()
    assert read_all(saved(tmp_path, vcd(lines, **form))) == read_all(saved(tmp_path, vcd(lines)))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("#0 0! #0 1! #5 0! #9", ([1], [[5]], 9)),
        ("#0 #5 0! #7 z! #8 x! #9", ([1], [[5, 7]], 9)),
        ("#0 1! #5 0! #5 1! #9 0!", ([1], [[9]], 9)),
        ("0! #5 1! #9.0", ([0], [[5]], 9)),
        ("#0 0! #5 $dumpoff x! $end #9", ([0], [[]], 9)),
        ("#0 0!", ([0], [[]], 0)),
        ("$dumpvars 0! #5 1! #9", ([0], [[5]], 9)),
    ],
)
def test_opening_unknown_and_simultaneous_values(tmp_path, body, expected):
    assert read_all(saved(tmp_path, f"{HEAD}{body}\n")) == expected


def test_an_undriven_line_can_rest_low(tmp_path):
    with open_capture(saved(tmp_path, HEAD + "#0 x! #5 1! #7 z! #9\n")) as capture:
        capture.rest_levels[0] = 0
        assert streamed(capture, [0]) == ([0], [[5, 7]], 9)


def test_what_the_dump_hides_is_said(tmp_path):
    with open_capture(saved(tmp_path, HEAD + "#0 0! #2 1! 0! #5 $dumpoff x! $end #7 $dumpon 1! $end\n")) as capture:
        streamed(capture, [0])
        assert "paused by $dumpoff" in capture.doubts[0]
        assert "changes back in no time" in capture.notes[1]


def test_sigrok_states_its_rate_in_a_comment(tmp_path):
    text = f"META samplerate: 4000000\n$comment\n  Acquisition with 1/8 channels at 4 MHz\n$end\n{HEAD}#0 0!\n"
    with open_capture(saved(tmp_path, text)) as capture:
        assert capture.sample_ns == 250


def test_ticks_without_a_timescale_take_the_users_rate(tmp_path):
    content = vcd(bus_samples()).partition(b"\n")[2]
    assert decode(saved(tmp_path, content), samplerate=1e6)[0][0].start_ns == 12_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD[:45], "header does not close"),
        (HEAD, "no value change"),
        (HEAD.partition("\n")[2] + "#0 0!\n", r"no \$timescale"),
        (HEAD.replace("1ns", "1 parsec"), "is not a time"),
        (HEAD.replace("wire 1", "wire"), "header is corrupt"),
        (HEAD.replace("wire", "real"), "no logic signal"),
        (HEAD + "#0 0!\n#20 1!\n#10 0!\n", "corrupt: line 6: '#10' is earlier"),
        (HEAD + "#0 0!\n#20 1!\n#3", "cut short: line 6"),
        (HEAD + "#0 0!\n#2o 1!\n", "line 5: '#2o' is not a time"),
        (HEAD + "#0 0!\n#" + "9" * 20 + "\n", "is not a time"),
        (HEAD + "#0 0!\n#" + "8" * 19 + "\n", "limit of 36 years"),
        (HEAD + "#0 0?\n", "changes no declared variable"),
        (HEAD + "#0 2!\n", "neither a time nor a value change"),
        (HEAD + "#0 b2 !\n", "value other than 0, 1, x or z"),
        (HEAD + "#0 0!\n" * 999 + "\0\0\0\n", "binary data"),
        (HEAD + "#0 0! b1\n", "ends inside a value change"),
        (HEAD + "#0 $dumpvars 0!\n", r"before an `\$end`"),
        (HEAD + "#0 0! $comment #5 1!\n", r"before an `\$end`"),
        (HEAD + "#0 0!\n$upscope $end\n", "does not belong among the value changes"),
        ("$scope module m $end\n" * 300 + HEAD, "nest deeper than the limit of 256"),
        ("$var wire 1 ! A $end\n" * 250_001, "more signals than the limit"),
    ],
    ids=lambda value: value[-30:],
)
def test_damage_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_all(saved(tmp_path, text))


def test_a_header_has_a_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(vcd_header, "MAX_VCD_HEADER", 1000)
    with pytest.raises(InputError, match="header is larger than the limit"):
        open_capture(saved(tmp_path, "$comment " + "word " * 300))


def ila_dump(windows):
    lines = bus_samples(["S 76w 07 P"])
    never = 0 * lines["SCL"]
    window = never + 1
    window[-5:] = windows == 1
    return vcd(lines | {"_TRIGGER": never, "_WINDOW": window}, timescale="1ps")


def test_the_ticks_of_vivados_ila_are_samples(tmp_path):
    path = saved(tmp_path, ila_dump(windows=1))
    with pytest.raises(InputError, match=r"ticks count samples.*--samplerate"):
        open_capture(path)
    (message,), notes = decode(path, samplerate=1e6)
    assert (message.start_ns, str(message)) == (12_000, "S 76w 07 P")
    assert not any("acquisitions" in note for note in notes)


def test_several_windows_of_an_ila_are_told(tmp_path):
    assert any("several acquisitions" in note for note in decode(saved(tmp_path, ila_dump(2)), samplerate=1e6)[1])


def test_a_line_may_be_an_integer_of_one_bit(tmp_path):
    assert listing(saved(tmp_path, vcd(bus_samples(["S 76w 07 P"])).replace(b"wire", b"integer"))) == ["S 76w 07 P"]


@pytest.mark.parametrize("sda", [None, "SDA"])
def test_a_line_of_real_numbers_is_named_as_the_cause(tmp_path, sda):
    content = vcd(bus_samples()).replace(b"wire 1 $ SDA", b"real 64 $ SDA")
    with pytest.raises(InputError, match="'SDA' holds real numbers"):
        decode(saved(tmp_path, content), sda=sda)


def test_a_name_of_very_many_words_is_refused_and_such_a_comment_skipped(tmp_path):
    words = "a b " * 300_000
    assert read_all(saved(tmp_path, f"$comment {words}$end {HEAD}#0 0! #5\n")) == ([0], [[]], 5)
    with pytest.raises(InputError, match="name is longer than the limit"):
        open_capture(saved(tmp_path, HEAD.replace("A", words)))
