"""Hosts for the WS2812B, the DHT sensors and EasyScale, on a bench's pins and as captures."""

import numpy as np

from chipdouble.emulator import Bench
from chipdouble.protocols.timing.leeway import Range
from support.waves import Wave

FIRST = (400, 850, 800, 450)
V5 = (300, 900, 750, 600)


class ATenth:
    """The leeway of a host whose times are known to within a tenth."""

    def between(self, start, end):
        return Range((end - start) * 9 // 10, (end - start) * 11 // 10)

    unwatched = between


def digits(data):
    return "".join(f"{byte:08b}" for byte in bytes.fromhex(data))


def pixel_widths(bits, timing=FIRST):
    """In ns, from a high on."""
    return [width for bit in bits for width in (timing[2:] if bit == "1" else timing[:2])]


def play(bench, net, level, widths_ns):
    for width in widths_ns:
        bench.pin(net).set(level)
        bench.wait(f"{width}ns")
        level ^= 1


def frame(bench, data, timing=FIRST, reset_ns=300_000, net="DIN"):
    """Bytes in hex, in the wire's order. The last low lasts `reset_ns` in all."""
    play(bench, net, 1, [*pixel_widths(digits(data), timing)[:-1], reset_ns])


def dht_request(bench, low="1ms"):
    bench.pin("DATA").low()
    bench.wait(low)
    bench.pin("DATA").release()


def dht_widths(bench, low="1ms"):
    """Of each level after the start signal, in µs."""
    dht_request(bench, low)
    released = bench.now_ns
    bench.wait("7ms")
    chip = next(iter(bench.chips.values()))
    return [span.duration_ns // 1000 for span in chip.outputs["DATA"].history if span.start_ns >= released][:-1]


def dht_read(bench, low="1ms"):
    """The reply in hex; empty if there is none."""
    bits = "".join("1" if high > 48 else "0" for high in dht_widths(bench, low)[4::2])
    return int(bits, 2).to_bytes(len(bits) // 8).hex() if bits else ""


def dht_reply_ns(data, start_us=1000):
    """From the start signal's low to the reply's last."""
    bits = [width for bit in digits(data) for width in (50, 70 if bit == "1" else 26)]
    return [1000 * width for width in (start_us, 30, 80, 80, *bits, 50)]


def easyscale_ns(*words, short=10_000, long=30_000, end=10_000, start=10_000):
    """From a low on; it ends with the high after the last word."""
    widths = []
    for word in words:
        widths += [width for bit in f"{word:08b}" for width in ((short, long) if bit == "1" else (long, short))]
        widths += [end, start]
    return widths


def recording(net, level, widths_ns, sample_ns=1):
    """A Wave that opens at this level, with each edge moved to the next sample."""
    wave = Wave(**{net: level})
    times = (-(-np.cumsum(widths_ns) // sample_ns) * sample_ns).tolist()
    for wave.now in times[:-1]:
        level ^= 1
        wave.set(net, level)
    wave.now = times[-1]
    return wave


def replayed(chip, path, **options):
    bench = Bench()
    bench.add(chip)
    bench.replay(path, **options)
    return bench
