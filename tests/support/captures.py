"""Small captures for tests: a bus made up sample by sample, and each tool's way of saving it."""

import io
import struct
import zipfile

import numpy as np

from chipdouble.protocols.captures import ReadOptions, open_capture
from chipdouble.protocols.captures.channels import find_bus
from chipdouble.protocols.captures.i2c import Decoder

TRAFFIC = ["S 76w 07 7f P", "S 28w 01", "S 28r c0 fe! P", "S 50w! P", "S 76w 0f 33 P"]
"""In the notation of `str(Message)`."""


def bus_samples(messages=TRAFFIC, quarter=3):
    """{"SCL": samples, "SDA": samples} of these messages, with 4 × `quarter` samples to a clock."""
    states = [(1, 1)] * 4
    for word in " ".join(messages).split():
        if word == "S":
            states += [(0, 1), (0, 1), (1, 1), (1, 1)] * (states[-1] != (1, 1)) + [(1, 0), (1, 0), (0, 0)]
        elif word == "P":
            states += [(0, 0), (1, 0), (1, 0)] + [(1, 1)] * 8
        else:
            octet = int(word[:2], 16)
            octet = octet << 1 | ("r" in word) if word[2:3] in ("r", "w") else octet
            for bit in [*(octet >> n & 1 for n in range(7, -1, -1)), int("!" in word)]:
                states += [(0, bit), (1, bit), (1, bit), (0, bit)]
    scl, sda = np.repeat(np.array(states, np.uint8), quarter, axis=0).T
    return {"SCL": scl, "SDA": sda}


def edges_of(samples, sample_ns=1000):
    return (np.flatnonzero(np.diff(samples)) + 1) * sample_ns


def volts_of(samples, seed=0):
    """3.3 V logic with slow edges and noise that would cross a single threshold more than once."""
    smooth = np.convolve(np.pad(samples * 3.3, 1, "edge"), [0.2, 0.6, 0.2], "valid")
    return smooth + np.random.default_rng(seed).uniform(-0.25, 0.25, len(samples))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def sr_members(lines, rate="1 MHz", version=2, unitsize=1, chunks=3, first_bit=0, analog=None):
    analog = analog or {}
    keys = {"samplerate": rate} if rate else {}
    members = {}
    if lines:
        keys |= {"capturefile": "logic-1", "unitsize": unitsize, "total probes": 8 * unitsize}
        keys |= {f"probe{first_bit + n + 1}": name for n, name in enumerate(lines)}
        words = sum(samples.astype("<u8") << (first_bit + n) for n, samples in enumerate(lines.values()))
        rows = words.view(np.uint8).reshape(-1, 8)[:, :unitsize]
        parts = {f"logic-1-{n}": part for n, part in enumerate(np.array_split(rows, chunks), 1)}
        members = {name: part.tobytes() for name, part in (parts if version == 2 else {"logic-1": rows}).items()}
    for number, (name, volts) in enumerate(analog.items(), 8 * unitsize * bool(lines) + 1):
        keys[f"analog{number}"] = name
        for n, part in enumerate(np.array_split(volts.astype("<f4"), 2), 1):
            members[f"analog-1-{number}-{n}"] = part.tobytes()
    metadata = "".join(f"{key}{'=' if version == 2 else ' = '}{value}\n" for key, value in keys.items())
    return {"version": str(version), "metadata": f"[global]\nsigrok version=0.5.2\n\n[device 1]\n{metadata}"} | members


def sr(lines, **settings):
    return zipped(sr_members(lines, **settings))


def dsl_members(lines, block_bytes=64):
    count = len(next(iter(lines.values())))
    header = f"[version]\nversion = 3\n[header]\ndevice mode = 0\ntotal samples = {count}\nsamplerate = 1 MHz\n"
    members = {"header": header + "".join(f"probe{n} = {name}\n" for n, name in enumerate(lines))}
    for n, samples in enumerate(lines.values()):
        packed = np.packbits(samples, bitorder="little").tobytes()
        for block, offset in enumerate(range(0, len(packed), block_bytes)):
            members[f"L-{n}/{block}"] = packed[offset : offset + block_bytes]
    return members


def _table(lines):
    return np.column_stack(list(lines.values()))


def changed_rows(lines, closed=True):
    """(sample, levels) for the first sample, each change, and the end."""
    table = _table(lines)
    rows = [(n, table[n].tolist()) for n in [0, *edges_of(table @ (1 << np.arange(len(lines))), 1).tolist()]]
    return rows + [(len(table), table[-1].tolist())] * closed


def _joined(head, rows, separator=",", end="\n"):
    return "".join(line + end for line in [*head, *(separator.join(map(str, row)) for row in rows)]).encode()


def vcd(lines, timescale="1 us", ticks=1, origin=0, separator="\n"):
    codes = ["#", "$", "b", "!!"]
    head = [f"$timescale {timescale} $end", "$scope module top $end"]
    head += [f"$var wire 1 {code} {name} $end" for code, name in zip(codes, lines, strict=False)]
    rows = [[f"#{origin + n * ticks}", *map("{}{}".format, levels, codes)] for n, levels in changed_rows(lines)]
    return _joined([*head, "$upscope $end", "$enddefinitions $end"], rows, separator)


def logic2_csv(lines, origin_s=0):
    def seconds(n):
        ns = origin_s * 10**9 + n * 1000
        return f"{'-' * (ns < 0)}{abs(ns) // 10**9}.{abs(ns) % 10**9:09}"

    return _joined(["Time [s]," + ",".join(lines)], ([seconds(n), *levels] for n, levels in changed_rows(lines)))


def logic1_csv(lines):
    rows = ([f"{n / 1e6:.15f}", *levels] for n, levels in changed_rows(lines))
    return _joined(["Time[s], " + ", ".join(lines)], rows, ", ")


def sigrok_csv(lines, timed=False):
    head = [
        "; CSV generated by libsigrok 0.5.2",
        f"; Channels ({len(lines)}/8): {', '.join(lines)}",
        "; Samplerate: 1 MHz",
    ]
    if timed:
        return _joined([*head, "Time," + ",".join(lines)], ([n, *row] for n, row in enumerate(_table(lines), 1)))
    return _joined([*head, ",".join(["logic"] * len(lines))], _table(lines))


def dsview_csv(lines):
    head = ["; CSV, generated by DSView, sampled on Mon Jan  5 10:00:00 2026", f"; Channels ({len(lines)}/16)"]
    head += ["; Sample rate: 1 MHz", f"; Sample count: {len(_table(lines)) / 1000} k Samples"]
    rows = ([f"{n / 1e6:.15g}", *levels] for n, levels in changed_rows(lines, closed=False))
    return _joined([*head, "Time(s), " + ", ".join(lines)], rows)


def waveforms_csv(lines, comments=True, separator=","):
    head = [
        "#Digilent WaveForms Logic Analyzer Acquisition",
        "#Sample rate: 1e+06Hz",
        f"#Samples: {len(_table(lines))}",
        "",
    ]
    rows = ([f"{(n - 40) / 1e6:.10g}", *row] for n, row in enumerate(_table(lines)))
    return _joined([*head * comments, separator.join(["Time (s)", *lines])], rows, separator)


def _volt_rows(lines, time):
    volts = np.column_stack([volts_of(samples, seed) for seed, samples in enumerate(lines.values())])
    return [[time(n), *(f"{value:.2e}" for value in row)] for n, row in enumerate(volts)]


def tektronix_csv(lines):
    rows = _volt_rows(lines, lambda n: f"{(n - 400) / 1e6:.5e}")
    head = ["Model,MDO4104C", "Firmware Version,1.10", "", "Horizontal Units,s,", "Sample Interval,1e-06,"]
    head += [f"Record Length,{len(rows)},", "Gating,0.0% to 100.0%,", "Vertical Units,V,V", ",,", "Label,,"]
    return _joined([*head, "TIME," + ",".join(lines)], rows) + b"\n"


def rigol_sequence_csv(lines):
    head = [f"X,{','.join(lines)},Start,Increment,", "Sequence," + "Volt," * len(lines) + "-3.0e-04,1.000000e-06"]
    return _joined(head, ([*row, ""] for row in _volt_rows(lines, int)), end="\r\n")


def rigol_seconds_csv(lines):
    rows = _volt_rows(lines, lambda n: f"{np.float32((n - 300) / 1e6):.7e}")
    return _joined(
        [f"X,{','.join(lines)},", "Second," + "Volt," * len(lines)], ([*row, ""] for row in rows), end="\r\n"
    )


def siglent_csv(lines):
    rows = _volt_rows(lines, lambda n: f" {n / 1e6:.11f}")
    head = [f"Record Length,Analog:{len(rows)}", "Sample Interval,CH1:0.0000010000000", "Vertical Units,CH1:V,,,"]
    head += ["Horizontal Units,us,,,", "Source," + ",".join(lines), "Second" + ",Volt" * len(lines)]
    return _joined(head, rows)


def saleae_binary(samples, version=0, begin=-0.25):
    times = begin + edges_of(samples) / 1e9
    span = struct.pack("<ddQ", begin, begin + len(samples) / 1e6, len(times)) + times.astype("<f8").tobytes()
    if version == 0:
        return struct.pack("<8siiI", b"<SALEAE>", 0, 0, samples[0]) + span
    return struct.pack("<8siiQId", b"<SALEAE>", 1, 0, 1, samples[0], 1e6) + span


TEXT_WRITERS = {
    "vcd": vcd,
    "logic2": logic2_csv,
    "logic1": logic1_csv,
    "sigrok-csv": sigrok_csv,
    "sigrok-csv-timed": lambda lines: sigrok_csv(lines, timed=True),
    "dsview-csv": dsview_csv,
    "waveforms": waveforms_csv,
    "waveforms-bare": lambda lines: waveforms_csv(lines, comments=False, separator="\t"),
    "tektronix": tektronix_csv,
    "rigol-sequence": rigol_sequence_csv,
    "rigol-seconds": rigol_seconds_csv,
    "siglent": siglent_csv,
}
WRITERS = TEXT_WRITERS | {
    "sr1": lambda lines: sr(lines, version=1),
    "sr2": lambda lines: sr(lines, chunks=12),
    "sr-wide": lambda lines: sr(lines, unitsize=3, first_bit=15),
    "sr-analog": lambda lines: sr({}, analog={name: volts_of(samples) for name, samples in lines.items()}),
    "dsl": lambda lines: zipped(dsl_members(lines)),
}
"""Each takes named samples, 1 µs apart, and gives a file's bytes."""

LOGIC2_TABLE = b"""name,type,start_time,duration,"ack","address","read","data"
"I2C","start",-1.0001,2e-08,,,,
"I2C","stop",-1.00005,2e-08,,,,
"I2C","start",-1,2e-08,,,,
"I2C","address",-0.99999,8e-05,true,0x28,false,
"I2C","data",-0.9999,8e-05,true,,,0x01
"I2C","start",-0.9998,2e-08,,,,
"I2C","address",-0.99979,8e-05,true,0x28,true,
"I2C","data",-0.9997,8e-05,true,,,0xC0
"I2C","data",-0.99961,8e-05,false,,,0xFE
"I2C","stop",-0.9995,2e-08,,,,
"I2C","start",-0.999,2e-08,,,,
"I2C","address",-0.99899,8e-05,false,0x50,false,
"I2C","stop",-0.9989,2e-08,,,,
"""
ANALYZER_EXPORT = b"""Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
19.000100000000001,0,0x50,0x01,Write,ACK
19.000300000000000,1,0x51,0xC0,Read,ACK
19.000389999999999,1,0x51,0xFE,Read,NAK
19.001000000000000,,0xA0,,Write,NAK
"""
PROTOCOL_LIST = b"""Time [s], Analyzer Name, Decoded Protocol Result
0.500010000000000,I2C,Setup Write to [0x50] + ACK
0.500100000000000,I2C,0x01 + ACK
0.500210000000000,I2C,Setup Read to [0x51] + ACK
0.500300000000000,I2C,0xC0 + ACK
0.500390000000000,I2C,0xFE + NAK
0.501010000000000,I2C,Setup Write to [0xA0] + NAK
"""
TABLES = {"logic2-table": LOGIC2_TABLE, "analyzer-export": ANALYZER_EXPORT, "protocol-list": PROTOCOL_LIST}
"""Each holds TRAFFIC[1:4]."""


def saved(folder, content, name="capture"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def streamed(capture, channels):
    """(opening levels, edges as lists, end) of these channels, checking the promises of Block on the way."""
    opening = levels = None
    edges, end_ns = [[] for _ in channels], 0
    for block in capture.blocks(channels):
        assert levels in (None, list(block.levels))
        assert block.end_ns >= end_ns and 0 <= block.progress <= 1
        opening = list(block.levels) if opening is None else opening
        for known, times in zip(edges, block.edges, strict=True):
            assert times.dtype == np.int64 and (np.diff([end_ns, *times, block.end_ns]) >= 0).all()
            known += times.tolist()
        levels = [level ^ len(times) & 1 for level, times in zip(block.levels, block.edges, strict=True)]
        end_ns = block.end_ns
    assert opening is not None
    return opening, edges, end_ns


def read_all(path, **options):
    """Every channel of a file, as `streamed` gives them."""
    with open_capture(path, ReadOptions(**options)) as capture:
        return streamed(capture, range(len(capture.channels)))


def decode(path, scl=None, sda=None, glitch_ns=50, **options):
    """The messages of a file, and all notes on it."""
    with open_capture(path, ReadOptions(**options)) as capture:
        if capture.messages is not None:
            return capture.messages, capture.notes
        decoder, messages = Decoder(glitch_ns, sample_ns=capture.sample_ns), []
        for block in capture.blocks(find_bus(capture, scl, sda)):
            messages += decoder.feed(*block.levels, *block.edges, block.end_ns)
        messages += decoder.finish()
        decoder.diagnose()
        return messages, capture.notes + decoder.notes


def listing(path, **options):
    return [str(message) for message in decode(path, **options)[0]]
