"""The I²C controllers. Bit numbers are those of the datasheet's section 4.3."""

import pytest

from chipdouble.devices import LM75B

ADDRESS_NACKED = 1 << 0 + 8
DATA_NACKED = 1 << 3 + 8
ARBITRATION_LOST = 1 << 12 + 8
T_OS = [80, 0]  # the LM75B's register 3 at power-on

POLLED = r"""
enum { ON_I2C1 = 1, NO_PINS, IN_RESET, HOLDING_AFTER_A_READ, TARGET_WHILE_ENABLED, BOTH, LOW_COUNTS };
int main(void) {
    set_up();
    output(2);
    i2c_set_up(CASE == ON_I2C1);
    if (CASE != NO_PINS) i2c_pins(CASE == ON_I2C1 ? 14 : 4);
    if (CASE == BOTH) i2c_set_up(1), i2c_pins(14);
    if (CASE >= LOW_COUNTS) I2C(0x20) = CASE;
    if (CASE == IN_RESET) SET(RESETS(0)) = 1 << R_I2C0;
    i2c_target(0x48);
    if (CASE == TARGET_WHILE_ENABLED) I2C(0x04) = 0x49;
    OUT_SET = 1 << 2;
    uint32_t cause = i2c(3);
    if (cause) return say(cause), 0;
    i2c_target(0x48);
    uint32_t high = i2c(READ | RESTART);
    uint32_t low = i2c(CASE == HOLDING_AFTER_A_READ ? READ : READ | STOP);
    if (CASE == HOLDING_AFTER_A_READ) i2c(RESTART | STOP);
    OUT_CLR = 1 << 2;
    say(high), say(low);
}
"""


def messages(bench):
    return [sent.message for sent in bench.internals.trace.messages]


@pytest.mark.parametrize(("case", "pins"), [(0, {}), (1, {}), (6, {}), (1, {"SDA": "GP14", "SCL": "GP15"})])
def test_one_bus_serves_either_controller_and_a_disable_keeps_it_for_the_restart(bench, said, case, pins):
    bench.add(LM75B(pins=pins))
    assert said(POLLED, case) == T_OS
    assert [message.end for message in messages(bench)] == ["restart", "stop"]


@pytest.mark.parametrize(("count", "why"), [(162, []), (161, ["SCL was low for 1.296 µs"])])
def test_the_chips_judge_scls_low_time(bench, said, count, why):
    bench.add(LM75B())
    assert said(POLLED, count) == T_OS
    assert [finding.message.partition(";")[0] for finding in bench.findings] == why


def test_a_read_is_acknowledged_only_once_the_next_command_is_another(bench, said):
    bench.add(LM75B())
    assert said(POLLED, 4) == T_OS
    assert list(messages(bench)[1].acks) == [True, False]
    assert bench.findings == []


@pytest.mark.parametrize("stretch_us", [0, 1000])
def test_a_transfer_takes_its_bits_time_and_waits_for_a_stretch(bench, said, edges, stretch_us):
    bench.add(LM75B())
    if stretch_us:
        bench.i2c().stretch(f"{stretch_us}us", byte=1)
    marks = edges("GP2")
    assert said(POLLED) == T_OS
    assert marks[1][0] - marks[0][0] == pytest.approx((5 * 90 + 25 + stretch_us) * 1000, abs=9000)


@pytest.mark.parametrize(
    ("inject", "words"),
    [
        (lambda bus: bus.nack(), [ADDRESS_NACKED]),
        (lambda bus: bus.nack(byte=1), [DATA_NACKED]),
        (lambda bus: bus.lose_arbitration(), [ARBITRATION_LOST]),
        (lambda bus: bus.hold_sda_low(), []),
        (lambda bus: bus.hold_sda_low("1ms"), T_OS),
    ],
)
def test_the_benchs_faults_abort_or_hold_it(bench, said, inject, words):
    bench.add(LM75B())
    bench.allow("no-activity")
    inject(bench.i2c())
    assert said(POLLED) == words


@pytest.mark.parametrize(
    ("case", "words", "why"),
    [
        (2, [ADDRESS_NACKED], "no pins have been given its SCL and SDA functions"),
        (3, [], "it is held in reset (I2C0 in RESETS.RESET)"),
        (5, T_OS, "a write to I2C0.IC_TAR was lost, since the controller was enabled"),
    ],
)
def test_what_was_not_set_up_acts_as_on_the_board_and_is_told(bench, said, case, words, why):
    bench.add(LM75B())
    bench.allow("not-set-up", "no-activity")
    assert said(POLLED, case) == words
    assert any(why in finding.message for finding in bench.findings if finding.rule == "not-set-up")


QUEUED = r"""
enum { BY_INTERRUPT, BY_DMA, OVERFILLED, ABORTED, NACKED };
static const uint16_t commands[] = {3, READ, READ | STOP};
static volatile uint8_t bytes[2];
static volatile unsigned count;
void IRQ23_Handler(void) { bytes[count++] = IC_DATA_CMD; }
void IRQ11_Handler(void) { DMA(0x40C) = 2, count = 2; }

int main(void) {
    set_up();
    i2c_set_up(0);
    i2c_pins(4);
    I2C(0x30) = RX_FULL;
    i2c_target(CASE == NACKED ? 0x49 : 0x48);
    if (CASE == BY_INTERRUPT) {
        ENABLE_IRQ(23);
        for (int n = 0; n < 3; n++) IC_DATA_CMD = commands[n];
    } else if (CASE == BY_DMA) {
        unreset(R_DMA);
        I2C(0x88) = 3;
        DMA(0x404) = 2;
        ENABLE_IRQ(11);
        DMA(0x40) = (uint32_t)&IC_DATA_CMD, DMA(0x44) = (uint32_t)bytes, DMA(0x48) = 2;
        DMA(0x4C) = 33 << 15 | 1 << 11 | 1 << 5 | 1;
        DMA(0x00) = (uint32_t)commands, DMA(0x04) = (uint32_t)&IC_DATA_CMD, DMA(0x08) = 3;
        DMA(0x0C) = 32 << 15 | 1 << 4 | 1 << 2 | 1;
    } else {
        for (int n = 0; n < (CASE == OVERFILLED ? 18 : 4); n++) IC_DATA_CMD = n == 16 ? READ | STOP : READ;
        if (CASE == ABORTED) IC_ENABLE = 3;
        while (!(IC_RAW_INTR_STAT & STOP_DET)) {}
        if (CASE == NACKED) IC_DATA_CMD = READ;
        return say(IC_RAW_INTR_STAT & 0x4E), say(IC_RXFLR), say(I2C(0x74)), say(IC_TX_ABRT_SOURCE), 0;
    }
    while (count < 2) ASM("wfi");
    say(bytes[0]), say(bytes[1]);
}
"""


@pytest.mark.parametrize(
    ("case", "words"),
    [
        pytest.param(0, T_OS, id="by interrupt"),
        pytest.param(1, T_OS, id="by DMA"),
        pytest.param(2, [0b1110, 16, 0, 0], id="both FIFOs overflow"),
        pytest.param(3, [0x40, 0, 0, 3 << 23 | 1 << 16], id="the firmware aborts"),
        pytest.param(4, [0x40, 0, 0, 3 << 23 | 1], id="an abort flushes the FIFO and keeps it so"),
    ],
)
def test_queued_commands(bench, said, case, words):
    bench.add(LM75B())
    bench.allow("unanswered", "no-activity")
    assert said(QUEUED, case) == words
    assert messages(bench)[-1].end == "stop"
