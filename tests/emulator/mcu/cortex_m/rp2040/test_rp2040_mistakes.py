"""The field's mistakes, each beside the setting that is right."""

import pytest

from chipdouble.devices import A8500, CAT4004, LM75B
from chipdouble.emulator.mcu import FirmwareError

PROGRAM = r"""
enum Case {
    RIGHT, AT_150_MHZ, RAISED_SUPPLY, PWM_ON_SIO_PIN, SIO_ON_PWM_PIN, OTHER_CONTROLLER, READ_A_BYTE, NO_NVIC,
    NO_HANDLER, ERASE, MASKED_ERASE, ERASE_FROM_FLASH
};
void IRQ0_Handler(void) {
    if (CASE == NO_HANDLER) ASM("b isr_irq0");
    TIMER(0x34) = 1;
}
__attribute__((naked, used)) void isr_irq0(void) { ASM("bkpt #0"); }

static uint32_t rom_halfword(uint32_t address) {
    ASM("ldrh %0, [%0]" : "+l"(address));
    return address;
}

typedef void Routine(uint32_t, uint32_t, uint32_t);

static Routine *in_rom(const char *code) {
    Routine *(*look_up)(uint32_t, uint32_t) = (void *)rom_halfword(0x18);
    return look_up(rom_halfword(0x14), code[0] | code[1] << 8);
}

__attribute__((noinline, long_call, section(".ram_code"))) void call_from_ram(Routine **routines) {
    while (*routines) (*routines++)(0x100000, 4096, 0);
}

int main(void) {
    set_up();
    PIN_CTRL(1) = F_UART;
    if (CASE == RAISED_SUPPLY) REG(0x40064000) = 0xC1;
    if (CASE == AT_150_MHZ || CASE == RAISED_SUPPLY) PLL(0xC) = 5 << 16 | 2 << 12;
    if (CASE == PWM_ON_SIO_PIN) output(2), unreset(R_PWM), PWM_CC(1) = 5, PWM_CSR(1) = 1;
    if (CASE == SIO_ON_PWM_PIN) {
        output(2), PIN_CTRL(2) = F_PWM;
        for (int n = 0; n < 5; n++) OUT_XOR = 1 << 2;
    }
    if (CASE == OTHER_CONTROLLER || CASE == READ_A_BYTE) {
        i2c_set_up(0), i2c_pins(CASE == READ_A_BYTE ? 4 : 2), i2c_target(0x48);
        i2c(READ | STOP);
    }
    if (CASE >= NO_NVIC) TIMER(0x38) = 1, TIMER(0x10) = MICROSECONDS + 1000;
    if (CASE > NO_NVIC) ENABLE_IRQ(0);
    if (CASE >= MASKED_ERASE) ASM("cpsid i");
    if (CASE == ERASE_FROM_FLASH) in_rom("EX")(0, 0, 0);
    if (CASE >= ERASE) call_from_ram((Routine *[]){in_rom("EX"), in_rom("RE"), in_rom("FC"), in_rom("CX"), 0});
    ASM("cpsie i");
    for (;;) ASM("wfi");
}
"""
CASES = PROGRAM.partition("{")[2].partition("}")[0].replace(",", " ").split()


@pytest.fixture
def told(bench, pico):
    """Runs a case to its end, and gives the chip's own findings as one text."""

    def told(case, **options):
        bench.allow("no-activity", "not-modelled", "mcu-clock")
        with pico(PROGRAM, CASES.index(case), **options) as mcu:
            mcu.run("60ms")
        return "\n".join(f"{f.severity} {f.rule}: {f.message}" for f in bench.findings if f.chip == "rp2040")

    return told


@pytest.mark.parametrize("case", ["RIGHT", "RAISED_SUPPLY", "MASKED_ERASE"])
def test_what_is_right_has_no_finding(told, case):
    assert told(case) == ""


@pytest.mark.parametrize(
    ("case", "hse", "why"),
    [
        ("AT_150_MHZ", None, "warning mcu-clock: clk_sys runs at 150 MHz, and at 1.1 V its limit is 133 MHz"),
        ("RIGHT", "8MHz", "warning mcu-clock: the timer takes clk_ref to be 12 MHz (WATCHDOG.TICK), and it is 8 MHz"),
        ("RIGHT", "13MHz", "PLL_SYS's VCO runs at 1625 MHz, and its limit is 1600 MHz"),
        ("OTHER_CONTROLLER", None, "GP2 and GP3, are the other controller's"),
        ("NO_NVIC", None, "IRQ 0 was never enabled in the NVIC"),
        ("ERASE", None, "inconclusive not-modelled: an interrupt was taken while the flash was being erased"),
        ("ERASE_FROM_FLASH", None, "inconclusive not-modelled: code in the flash turned off reading it in place"),
    ],
)
def test_a_mistake_has_a_finding_that_says_why(told, case, hse, why):
    assert why in told(case, hse=hse)


@pytest.mark.parametrize(("case", "part", "pin"), [("PWM_ON_SIO_PIN", A8500, "PWM"), ("SIO_ON_PWM_PIN", CAT4004, "EN")])
def test_an_output_for_a_pin_with_another_function(bench, told, case, part, pin):
    bench.add(part(pins={pin: "GP2"}))
    assert "GP2 reaches no chip, since the pin has another function" in told(case)


def test_a_wait_with_no_timeout_for_a_held_line(bench, told):
    bench.add(LM75B())
    bench.i2c().hold_sda_low("1s")
    assert "with no timeout: SDA is held low" in told("READ_A_BYTE")


def test_the_sdks_default_handler_is_told_from_another_breakpoint(told):
    with pytest.raises(FirmwareError, match=r"handler of IRQ 0 \(TIMER\), as if it had none of its own"):
        told("NO_HANDLER")


def test_a_frame_for_a_uart_is_not_received_in_silence(bench, pico, found):
    mcu = pico(PROGRAM)
    rx = mcu.pin("GP1")
    rx.high()
    mcu.run("1ms")
    assert not bench.findings
    rx.low()
    assert "UART0 had a frame to receive" in found("not-modelled").message
