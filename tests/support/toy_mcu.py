"""A made-up chip around each core, with the least peripherals that try the core and the kit."""

from chipdouble.emulator.mcu.cortex_m import kit
from chipdouble.emulator.mcu.cortex_m.kit import Core, Memory, Outcome, Timed, after_read, reads, register, writes

HZ = 50_000_000
CYCLE_NS = 20
CORES = {"m0": Core.M0, "m0+": Core.M0_PLUS, "m3": Core.M3, "m4f": Core.M4F}

HEADER = r"""
#define LOW REG(0x40000000)
#define HIGH REG(0x40000004)
#define LET_GO REG(0x40000008)
#define LEVELS REG(0x4000000C)
#define SAY REG(0x40000010)
#define MICROS REG(0x40000014)
#define ALARM REG(0x40000018)
#define RANG REG(0x4000001C)
#define CLOCK REG(0x40000020)
#define SCRATCH REG(0x40000024)
#define WATCH REG(0x40000028)
#define PWM REG(0x4000002C)
#define COPY_TO REG(0x40000030)
#define WATCHDOG REG(0x40000034)
#define CASE REG(0x40000038)
#define I2C_STEP REG(0x40000400)
#define I2C_STATUS REG(0x40000404)
#define I2C_DATA REG(0x40000408)
#define I2C_RATE REG(0x4000040C)
enum { START = 0x100, ADDRESS = 0x200, WRITE = 0x300, READ = 0x400, READ_LAST = 0x500, STOP = 0x600 };
enum { BUSY, ACK, NACK, LOST, BUS_ERROR };
static inline unsigned i2c(unsigned step) { I2C_STEP = step; while (!I2C_STATUS) {} return I2C_STATUS; }
static inline void delay_us(unsigned us) { unsigned start = MICROS; while (MICROS - start <= us) {} }
static inline void count_down(unsigned turns) { ASM(".syntax unified\n1: subs %0, #1\n bne 1b" : "+l"(turns) :: "cc"); }
"""


class Toy(kit.Peripheral):
    LOW = register(0x00, writable=0)
    HIGH = register(0x04, writable=0)
    LET_GO = register(0x08, writable=0)
    LEVELS = register(0x0C, writable=0)
    SAY = register(0x10)  # in decimal, on the UART
    MICROS = register(0x14, writable=0)
    ALARM = register(0x18)  # in so many µs, RANG is set and IRQ 0 raised
    RANG = register(0x1C, writable=0)  # reading clears it
    CLOCK = register(0x20)
    SCRATCH = register(0x24)
    WATCH = register(0x28)  # this pin's edges pulse IRQ 1
    PWM = register(0x2C)  # on PA0: the period in µs, and above it the high time
    COPY_TO = register(0x30)  # the alarm stores SCRATCH there, as DMA would
    WATCHDOG = register(0x34)  # in µs
    CASE = register(0x38, writable=0)

    def __init__(self, mcu):
        super().__init__(mcu, "TOY", 0x4000_0000)
        self.pins = list(mcu.pins.values())
        self.alarm = mcu.timer(self.ring)
        self.watchdog = mcu.timer(lambda now: mcu.reset(kit.Reset.WATCHDOG, "was reset by its watchdog"))
        self.alarm_irq = mcu.irq(0)
        self.edge_irq = mcu.irq(1)

    def drive(self, which, level):
        for bit, pin in enumerate(self.pins):
            if which >> bit & 1:
                pin.drive(level)

    @writes("LOW")
    def low(self, value, old):
        self.drive(value, 0)

    @writes("HIGH")
    def high(self, value, old):
        self.drive(value, 1)

    @writes("LET_GO")
    def let_go(self, value, old):
        self.drive(value, None)

    @reads("LEVELS")
    def levels(self):
        return sum(pin.level << bit for bit, pin in enumerate(self.pins))

    @writes("SAY")
    def say(self, value, old):
        self.mcu.uart(b"%d " % value)

    @reads("MICROS")
    def micros(self):
        return Timed(0, hz=1_000_000)

    @writes("ALARM")
    def set_alarm(self, value, old):
        self.alarm.at(self.mcu.clock.now + 1000 * value)

    def ring(self, now):
        self.RANG = 1
        self.alarm_irq.set(True)
        if self.COPY_TO:
            self.mcu.store(self.COPY_TO, self.SCRATCH, 4)

    def has_rung(self):
        return self.RANG

    @after_read("RANG", only_if="has_rung")
    def clear(self):
        self.RANG = 0
        self.alarm_irq.set(False)

    @writes("CLOCK")
    def set_clock(self, value, old):
        self.mcu.set_core_clock(value)

    @writes("WATCH")
    def watch(self, value, old):
        self.pins[value].watch(lambda level, now: self.edge_irq.pulse())

    @writes("PWM")
    def pwm(self, value, old):
        self.pins[0].pwm(1000 * (value & 0xFFFF), 1000 * (value >> 16))

    @writes("WATCHDOG")
    def feed(self, value, old):
        self.watchdog.at(self.mcu.clock.now + 1000 * value)


class ToyI2c(kit.Peripheral):
    STEP = register(0x00)
    STATUS = register(0x04, writable=0)
    DATA = register(0x08, writable=0)
    RATE = register(0x0C)

    def __init__(self, mcu):
        super().__init__(mcu, "I2C", 0x4000_0400)
        self.wire = kit.I2cWire(mcu, "I2C", 1)

    def reset(self):
        super().reset()
        self.wire.release()

    @writes("RATE")
    def set_rate(self, value, old):
        self.wire.connect(self.mcu.pins["PA2"], self.mcu.pins["PA3"])
        self.wire.set_scl(value, 0.55e9 / value, 0.45e9 / value)

    @writes("STEP")
    def step(self, value, old):
        self.STATUS = 0
        kind, byte = divmod(value, 0x100)
        if kind in (1, 6):
            (self.wire.start if kind == 1 else self.wire.stop)(self.done)
        elif kind in (2, 3):
            (self.wire.address if kind == 2 else self.wire.write)(byte, self.done)
        else:
            self.wire.read(lambda: kind == 4, self.done)

    def done(self, outcome):
        self.STATUS = 1 + list(Outcome).index(outcome)
        self.DATA = self.wire.received


class ToySystem(kit.System):
    def __init__(self, mcu, case):
        self.mcu = mcu
        self.case = case
        self.toy = Toy(mcu)
        ToyI2c(mcu)
        kit.Unmodelled(mcu, "CAN", 0x4000_0800, names={4: "MSR"})

    def boot(self, cause):
        self.toy.CASE = self.case
        self.mcu.set_core_clock(self.mcu.true_hz(HZ))
        return self.mcu.start_at(0x0800_0000)


def toy(cpu, case=0):
    return kit.Model(
        name="toy",
        core=CORES[cpu],
        irqs=32,
        priority_bits=2 if cpu.startswith("m0") else 4,
        memories=(
            Memory("flash", 0x0800_0000, 0x10000),
            Memory("flash", 0, 0x10000, shows=0x0800_0000),
            Memory("SRAM", 0x2000_0000, 0x2000, writable=True),
        ),
        peripheral_spaces=(range(0x4000_0000, 0x4001_0000),),
        pins=("PA0", "PA1", "PA2", "PA3"),
        system=lambda mcu: ToySystem(mcu, case),
        bit_band=not cpu.startswith("m0"),
        uf2_families=(0x5EE21072,),
    )
