"""More tools' ways of saving named samples that are 1 µs apart."""

import json
import struct
from datetime import datetime, timedelta

import numpy as np

from support.captures import changed_rows, edges_of, volts_of


def _text(lines):
    return "".join(line + "\n" for line in lines).encode()


def _rows(lines):
    return list(enumerate(np.column_stack(list(lines.values())).tolist()))


def _volt_rows(lines):
    return _rows({name: volts_of(samples, seed) for seed, (name, samples) in enumerate(lines.items())})


def _cells(values, form="", separator=","):
    return separator.join(format(value, form) for value in values)


def logic2_iso(lines):
    """It passes midnight on New Year's Eve."""
    begin = datetime(2025, 12, 31, 23, 59, 59, 999_900)
    rows = (
        f"{(begin + timedelta(microseconds=n)).isoformat(timespec='microseconds')}000-05:00,{_cells(levels)}"
        for n, levels in changed_rows(lines)
    )
    return _text([f"Time [s],{','.join(lines)}", *rows])


def logic1_hex(lines, form="X", heading="Data[Hex]"):
    """The channels are bits 4 and 5."""
    rows = (f"{n / 1e6:.15f}, {0xA | scl << 4 | sda << 5:{form}}" for n, (scl, sda) in changed_rows(lines))
    return _text([f"Time[s], {heading}", *rows])


def tektronix_sideways(lines):
    rows = _volt_rows(lines)
    text = []
    for n, volts in rows:
        groups = []
        for name, value in zip(lines, volts, strict=True):
            side = {0: f"Record Length,{len(rows):e},", 1: "Sample Interval,1.000000e-06,", 6: f"Source,{name},"}
            groups.append(f"{side.get(n, ',,')},{(n - 50) / 1e6:17.12f},{value:10.5f},")
        text.append(",".join(groups))
    return _text(text)


def keysight(lines):
    rows = [f"{(n - 100) / 1e6:+E},{_cells(volts, '+E')}" for n, volts in _volt_rows(lines)]
    head = [f"x-axis,{','.join(lines)}", "second,Volt,Volt", "-1.020000E-04,,", "-1.010000E-04,,+3.3E+00"]
    return _text([*head, *rows, f"{(len(rows) - 100) / 1e6:+E},,"])


def infiniium(lines):
    rows = [f"{n / 1e6:E},{_cells(volts, 'E')}" for n, volts in _volt_rows(lines)]
    settings = {"Revision": 0, "Points": len(rows), "XInc": "1.0E-06", "XUnits": "Second", "Time": "10:20:30"}
    head = [f",{','.join(lines)}", *(f"{key}:,{value},{value}" for key, value in settings.items()), "Data:"]
    return _text([*head, *rows])


def rohde_schwarz(lines):
    rows = (f"{(n - 100) / 1e6:.5E},{_cells(volts, '.5E')}" for n, volts in _volt_rows(lines))
    return _text([",".join(["in s", *(f"{name} in V" for name in lines)]), *rows])


def vivado(lines):
    names = ",".join(f"top_i/{name}[0:0]" for name in lines)
    head = [f"Sample in Buffer,Sample in Window,TRIGGER,count[7:0],{names}"]
    head.append("Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,BINARY")
    return _text([*head, *(f"{n},{n},{n == 9:d},{n % 256:02x},{_cells(levels)}" for n, levels in _rows(lines))])


def spaced(lines):
    return _text([f"ITEM  {' '.join(lines)}", *(f"{n:5} {_cells(levels, '3', ' ')} " for n, levels in _rows(lines))])


def numpy_text(lines):
    rows = (_cells([n / 1e6, *levels], ".18e", " ") for n, levels in changed_rows(lines))
    return _text([f"# t {' '.join(lines)}", *rows])


def gw_instek(lines):
    rows = _volt_rows(lines)
    settings = {"Memory Length": len(rows), "Vertical Units": "V", "Sampling Period": "1.000E-06", "Waveform Data": ""}
    head = ["".join(f"Source,{name}," for name in lines)]
    head += [f"{key},{value}," * len(lines) for key, value in settings.items()]
    return _text([*head, *("".join(f"{(n - 50) / 1e6:e},{value:.2e}," for value in volts) for n, volts in rows)])


def rigol_interval(lines):
    head = ",".join(f"CH{n + 1}V" for n in range(len(lines)))
    rows = (f"{_cells(volts, 'e')},," for _, volts in _volt_rows(lines))
    return _text([f"{head},t0 =-6.000000e-04, tInc = 1.000000e-06,", *rows])


def repeated_times(lines):
    rows = (",,".join(f"{(n - 9) / 1e6:e},{value:.2f}" for value in volts) for n, volts in _volt_rows(lines))
    return _text([",,".join(f"TIME,{name}" for name in lines), *rows])


def keysight_pod(lines):
    rows = (f"{n / 1e6:+E},{8 + scl + 2 * sda:+E}" for n, (scl, sda) in _rows(lines))
    return _text(["x-axis,D8-D15", "second,", *rows])


def verilog_monitor(lines):
    rows = (f"{1000 * n:12} ns {_cells(levels, '', ' ')}" for n, levels in changed_rows(lines))
    return _text([f"time {' '.join(lines)}", *rows])


def clipped(lines):
    """The noise's peaks are off the scale."""

    def cell(volts):
        return "inf" if volts > 3.5 else "-∞" if volts < -0.2 else f"{volts:.3f}"

    rows = (f"{n},{','.join(map(cell, volts))}" for n, volts in _volt_rows(lines))
    return _text([f"Time,{','.join(lines)}", "(us),(V),(V)", *rows])


def units_in_cells(lines):
    def cell(us):
        return f"{us / 1000} ms" if us > 500 else f"{us}.000 µs" if us > 0 else f"{us * 1000} ns"

    rows = (f"{cell(n - 20)},{_cells(levels)}" for n, levels in changed_rows(lines))
    return _text([f"Time,{','.join(lines)}", *rows])


def python_objects(lines):
    """A timedelta and two bools."""
    rows = (f"{timedelta(microseconds=n)},{_cells(map(bool, levels))}" for n, levels in changed_rows(lines))
    return _text([f"elapsed,{','.join(lines)}", *rows])


def kept_rows(lines):
    """pandas writes the numbers that the rows had among all samples, here of half a microsecond."""
    return _text([f",t_us,{','.join(lines)}", *(f"{2 * n},{n},{_cells(levels)}" for n, levels in changed_rows(lines))])


EXPORTS = {
    write.__name__: write
    for write in (
        *(logic2_iso, logic1_hex, tektronix_sideways, keysight, infiniium),
        *(rohde_schwarz, vivado, spaced, numpy_text),
        *(gw_instek, clipped, units_in_cells, python_objects, kept_rows),
        *(rigol_interval, repeated_times, keysight_pod, verilog_monitor),
    )
}
UNTIMED = ("vivado", "spaced")
"""These need the sample rate."""


def saleae_analog(samples, version=0, begin=-0.25):
    volts = volts_of(samples).astype("<f4").tobytes()
    if version == 0:
        return struct.pack("<8siidQQQ", b"<SALEAE>", 0, 1, begin, 4_000_000, 4, len(samples)) + volts
    return struct.pack("<8siiQdddqQ", b"<SALEAE>", 1, 1, 1, begin, 0, 4e6, 4, len(samples)) + volts


def sal_run(samples):
    """Its length less one, in groups of 7 bits behind a first group of 6."""
    number = samples - 1
    later = []
    while number >= 0x40:
        later.insert(0, number & 0x7F | (0x80 if later else 0))
        number >>= 7
    return bytes([number | (0x40 if later else 0), *later])


def sal_channel(chunks, first=0, version=1, rate=1e6, trim=None):
    """`chunks` has the opening level and the runs of each."""
    marks = b"".join(b"\1" + struct.pack("<Q", mark) if mark else b"\0" for mark in trim or (first, None))
    content = struct.pack("<8siiBd16x", b"<SALEAE>", version, 100, 1, rate) + marks
    content += struct.pack("<Q", len(chunks))
    for level, runs in chunks:
        coded = b"".join(map(sal_run, runs))
        content += struct.pack("<6Q", first, first + sum(runs), sum(runs), int(rate), 1, len(coded)) + coded
        content += struct.pack("<Q16xI", 1, level)
        first += sum(runs)
    return content


def sal_members(lines, chunk_samples=500, first=0):
    rows = [{"name": name, "channel": {"type": "Digital", "deviceChannel": n}} for n, name in enumerate(lines)]
    members = {"meta.json": json.dumps({"version": 16, "data": {"rowsSettings": rows}})}
    for n, samples in enumerate(lines.values()):
        parts = [samples[at : at + chunk_samples] for at in range(0, len(samples), chunk_samples)]
        chunks = [(part[0], np.diff([0, *edges_of(part, 1), len(part)]).tolist()) for part in parts]
        members[f"digital-{n}.bin"] = sal_channel(chunks, first)
    return members
