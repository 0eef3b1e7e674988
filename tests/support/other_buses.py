"""Waveforms of protocols that are not I²C. Each maker takes a `random.Random` and gives named samples."""

import numpy as np


class Wires:
    def __init__(self, **levels):
        self.levels = levels
        self._rows = []
        self.hold(20)

    def hold(self, samples, **changes):
        self.levels |= changes
        self._rows += [tuple(self.levels.values())] * samples

    def samples(self):
        self.hold(20)
        return dict(zip(self.levels, np.array(self._rows, np.uint8).T, strict=True))


def payload(rng, count):
    """Bytes as firmware sends them: of any value, mostly zero, or text."""
    values = rng.choice([range(256), [0, 0, 0, 1, 2, 0x10, 0x40, 0xFF], range(32, 127)])
    return rng.choices(values, k=count)


def bits(values, width=8):
    return [value >> n & 1 for value in values for n in reversed(range(width))]


def spi(rng):
    """Any mode, word size and idle level of the data, with or without pauses between words."""
    idle, phase, rest = rng.randrange(2), rng.randrange(2), rng.choice([0, 1, None])
    width, pause, lag = rng.choice([8, 8, 8, 9, 16]), rng.choice([0, 3, 20]), rng.randrange(2)
    wires = Wires(SCK=idle, MOSI=rest or 0, MISO=1, CS=1)
    for _ in range(rng.choice([3, 10, 40])):
        wires.hold(4, CS=0)
        count = rng.choice([1, 2, 3, 4, 8, 17])
        for sent, received in zip(payload(rng, count), payload(rng, count), strict=True):
            for mosi, miso in zip(bits([sent], width), bits([received], width), strict=True):
                wires.hold(lag, SCK=idle ^ phase)
                wires.hold(4 - lag, MOSI=mosi, MISO=miso)
                wires.hold(4, SCK=idle ^ phase ^ 1)
            wires.hold(pause, SCK=idle)
        wires.hold(4, SCK=idle)
        wires.hold(rng.randrange(5, 60), CS=1, MISO=1, MOSI=wires.levels["MOSI"] if rest is None else rest)
    return wires.samples()


def jtag(rng):
    idle = rng.randrange(2)
    wires = Wires(TCK=idle, TMS=1, TDI=1, TDO=1)
    for _ in range(rng.choice([3, 20])):
        length = rng.choice([4, 5, 10, 32, 35])
        for modes in ([1, 0, 0], [0] * (length - 1) + [1], [1, 0]):
            wires.hold(3, TMS=modes[0], TDI=rng.randrange(2))
            for mode, bit in zip(modes, bits(payload(rng, 5)), strict=False):
                wires.hold(1, TCK=0)
                wires.hold(3, TMS=mode, TDI=bit, TDO=rng.randrange(2))
                wires.hold(4, TCK=1)
            wires.hold(rng.randrange(30), TCK=idle)
    return wires.samples()


def swd(rng):
    """The host changes the data as the clock falls, and the target just after it rises."""
    wires = Wires(SWCLK=1, SWDIO=1)
    for _ in range(rng.choice([2, 20])):
        request = rng.choice([0xA5, 0x81, 0x8D, 0xB1, 0xD1, 0xF9, 0xDD])
        is_read = request >> 5 & 1
        data = [*bits(payload(rng, 4)), rng.randrange(2)]
        for by_target, phase in ((False, bits([request])), (True, [1, 1, 0, 0]), (is_read, data), (False, [0, 0])):
            for bit in phase:
                wires.hold(4, SWCLK=0, SWDIO=wires.levels["SWDIO"] if by_target else bit)
                wires.hold(1, SWCLK=1)
                wires.hold(3, SWDIO=bit)
        wires.hold(rng.randrange(40), SWDIO=rng.randrange(2))
    return wires.samples()


def uart(rng):
    lines = {}
    for name in ("TX", "RX", "DEBUG"):
        wire, width = Wires(line=1), rng.choice([4, 4, 8, 48])
        for value in payload(rng, 60):
            for bit in (0, *bits([value])[::-1], 1):
                wire.hold(width, line=bit)
            wire.hold(rng.choice([0, 0, 0, 200]))
        lines[name] = wire.samples()["line"]
    length = min(map(len, lines.values()))
    return {name: samples[:length] for name, samples in lines.items()}


def usb(rng):
    """NRZI on a pair whose lines may cross a sample apart."""
    wires = Wires(DP=1, DM=0)
    for _ in range(rng.choice([3, 40])):
        for bit in bits([0x01, rng.choice([0xA5, 0x96, 0x4B, 0x5A]), *payload(rng, rng.choice([0, 2, 10]))]):
            level = wires.levels["DP"] ^ bit ^ 1
            wires.hold(rng.randrange(2), **rng.choice([{"DP": level}, {"DM": 1 - level}]))
            wires.hold(4, DP=level, DM=1 - level)
        wires.hold(8, DP=0, DM=0)
        wires.hold(rng.randrange(10, 200), DP=1)
    return wires.samples()


def gpib(rng):
    wires = Wires(DAV=1, NRFD=1, NDAC=0, ATN=1, EOI=1, **{f"DIO{n}": 1 for n in range(8)})
    for _ in range(rng.choice([2, 8])):
        for attention, values in ((0, [0x3F, 0x2A, 0x40]), (1, payload(rng, rng.randrange(5, 30)))):
            wires.hold(5, ATN=attention)
            for n, value in enumerate(values, 1):
                data = {f"DIO{bit}": ~value >> bit & 1 for bit in range(8)}
                wires.hold(3, EOI=int(n < len(values) or not attention), **data)
                for change in ({"DAV": 0}, {"NRFD": 0}, {"NDAC": 1}, {"DAV": 1}, {"NDAC": 0}, {"NRFD": 1}):
                    wires.hold(rng.randrange(1, 4), **change)
    return wires.samples()


def ps2(rng):
    wires = Wires(CLOCK=1, DATA=1)
    for value in payload(rng, rng.choice([1, 3, 30])):
        for bit in (0, *bits([value])[::-1], 1 - value.bit_count() % 2, 1):
            wires.hold(2, DATA=bit)
            wires.hold(4, CLOCK=0)
            wires.hold(2, CLOCK=1)
        wires.hold(rng.choice([0, 30]), CLOCK=0)  # the host inhibits
        wires.hold(50, CLOCK=1)
    return wires.samples()


def i2s(rng):
    wires = Wires(BCLK=1, WS=0, SD=0)
    width = rng.choice([16, 18, 24, 32])
    for word in range(rng.choice([6, 60])):
        for bit in bits([rng.randrange(-300, 300)], width):
            wires.hold(2, BCLK=0, WS=word & 1, SD=bit)
            wires.hold(2, BCLK=1)
    return wires.samples()


def quadrature(rng):
    wires = Wires(A=1, B=1, INDEX=0)
    position, step = 0, 1
    for _ in range(rng.choice([80, 800])):
        step *= -1 if rng.random() < 0.05 else 1
        position += step
        wires.hold(rng.randrange(3, 9), A=position >> 1 & 1, B=(position + 1) >> 1 & 1, INDEX=int(position % 40 == 0))
    return wires.samples()


def motor_pwm(rng):
    """Three bridges, commutated in six steps or by a sine, and their Hall sensors."""
    period, turn = rng.choice([10, 16, 25]), rng.randrange(300, 1500)
    now = np.arange(8000)
    carrier = abs(now % period / period * 2 - 1)
    duty, is_sine = rng.uniform(0.2, 0.8), rng.randrange(2)
    lines = {}
    for n, phase in enumerate("UVW"):
        sine = np.sin(2 * np.pi * (now / turn + n / 3))
        lines[f"{phase}H"] = carrier < (0.5 + sine * 0.6 if is_sine else duty * (sine > 0.5))
        lines[f"{phase}L"] = carrier > 0.6 + sine * 0.6 if is_sine else sine < -0.5
        lines[f"HALL_{phase}"] = sine > 0
    return {name: samples.astype(np.uint8) for name, samples in lines.items()}


OTHER_BUSES = [spi, jtag, swd, uart, usb, gpib, ps2, i2s, quadrature, motor_pwm]


FAULTS = (
    *("no ACK clock", "a clock too many", "no STOP", "no clock before STOP", "STOP inside a byte"),
    *("data moves in a clock", "recovery clocks", "lowest bit first", "address zero"),
)


def broken_i2c(rng, fault, address=0x76, is_answered=True):
    """A bit-banged controller with one of FAULTS, which writes on a real bus."""
    wires = Wires(SCL=1, SDA=1)

    def clock(bit, is_late=False):
        wires.hold(3, SCL=0)
        wires.hold(3, SDA=wires.levels["SDA"] if is_late else bit)
        wires.hold(2, SCL=1)
        wires.hold(4, SDA=bit)

    for _ in range(rng.choice([1, 2, 10])):
        for _ in range(9 * (fault == "recovery clocks")):
            clock(1)
        wires.hold(6, SDA=0)
        values = [0, 0] if fault == "address zero" else [address << 1, *payload(rng, rng.randrange(1, 4))]
        for n, value in enumerate(values):
            for bit in bits([value])[:: -1 if fault == "lowest bit first" else 1]:
                clock(bit, is_late=fault == "data moves in a clock" and n > 0)
            for _ in range({"no ACK clock": 0, "a clock too many": 2}.get(fault, 1)):
                clock(int(not is_answered))
        for bit in [1, 0, 1] * (fault == "STOP inside a byte"):
            clock(bit)
        if fault != "no clock before STOP":
            clock(int(fault == "no STOP"))
        wires.hold(rng.randrange(10, 200), SDA=1)
    return wires.samples()
