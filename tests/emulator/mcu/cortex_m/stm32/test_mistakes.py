"""The field's mistakes, each beside the setting that is right. The test writes the registers of a sleeping chip."""

import pytest

from chipdouble.devices import A8500, CAT4004, LM75B, PCF8574
from chipdouble.emulator import Bench
from chipdouble.emulator.mcu import FirmwareError

RAM = 0x2000_0400
TIM3 = 0x4000_0400
IWDG = 0x4000_3000
USART2 = 0x4000_4400
I2C1 = 0x4000_5400
PWR = 0x4000_7000
RCC = 0x4002_1000
F4_RCC = 0x4002_3800
HSEON = 1 << 16
PLLON = 1 << 24
SLEEPS = 'int main(void) { for (;;) ASM("wfi"); }'


@pytest.fixture
def start(arm, bench):
    """Starts a chip, and makes the writes, which are pairs of an address and a value."""

    def start(name, *writes, program=SLEEPS, on=bench, **options):
        mcu = on.mcu(arm.elf(program, "m0", ram_size=0x100), mcu=name, **options)
        write(mcu, *writes)
        return mcu

    return start


def write(mcu, *writes):
    for address, value in writes:
        mcu._machine.store(address, value, 4)


def read(mcu, address):
    return mcu._machine.load(address, 4)


def f1_pll(settings):
    return (0x4002_2000, 2), (RCC, HSEON | 1), (RCC + 4, settings), (RCC, PLLON | HSEON | 1), (RCC + 4, settings | 2)


F1_72_MHZ = 7 << 18 | 1 << 16
APB1_HALVED = 4 << 8


@pytest.mark.parametrize(("divider", "why"), [(APB1_HALVED, ""), (0, "APB1 runs at 72 MHz, and its limit is 36 MHz")])
def test_apb1_has_a_limit_of_its_own(start, found, divider, why):
    start("stm32f103", *f1_pll(F1_72_MHZ | divider), hse="8MHz").run("11ms")
    assert found("mcu-clock") == why


def test_a_running_pll_keeps_its_factor(start, found):
    f1 = start("stm32f103", *f1_pll(F1_72_MHZ | APB1_HALVED), (RCC + 4, 1 << 16 | APB1_HALVED | 2))
    assert read(f1, RCC + 4) >> 18 == 7
    assert "PLLON in RCC_CR is set" in found("not-set-up")


@pytest.mark.parametrize(("pllren", "source"), [(1 << 24, 3), (0, 0)])
def test_the_core_does_not_switch_to_a_pll_whose_output_is_off(start, pllren, source):
    l4 = start("stm32l476", (RCC + 0x0C, pllren | 20 << 8 | 1), (RCC, PLLON | 0x61), (RCC + 8, 3))
    assert read(l4, RCC) >> 25 & 1
    assert read(l4, RCC + 8) >> 2 & 3 == source


@pytest.mark.parametrize(
    ("name", "mhz", "power", "why"),
    [
        ("stm32f407", 168, None, ""),
        ("stm32f407", 168, 0, "allows 144 MHz"),
        ("stm32f411", 100, None, "allows 84 MHz"),
        ("stm32f411", 100, 0xC000, ""),
        ("stm32f446", 180, None, "allows 168 MHz"),
        ("stm32f446", 180, 0x3_C000, ""),
    ],
)
def test_an_f4s_regulator_limits_its_core(start, found, name, mhz, power, why):
    f4 = start(name, (0x4002_3C00, 5), (F4_RCC + 0x40, 1 << 28), *([] if power is None else [(PWR, power)]))
    write(f4, (F4_RCC + 4, 2 * mhz << 6 | 16), (F4_RCC, PLLON | 1), (F4_RCC + 8, 4 << 13 | 5 << 10 | 2))
    f4.run("11ms")
    assert found("mcu-clock").endswith(why)
    assert bool(found("mcu-clock")) == bool(why)


@pytest.mark.parametrize(("hse", "severity"), [("8MHz", None), ("4MHz", "warning"), (None, None)])
def test_freq_shows_an_image_for_another_crystal(bench, start, hse, severity):
    start("stm32f103", *f1_pll(F1_72_MHZ | APB1_HALVED), (RCC + 0x1C, 1 << 21), (I2C1 + 4, 36), (I2C1, 1), hse=hse)
    assert [finding.severity for finding in bench.findings] == [severity] * bool(severity)


WATCHDOG_OF_100_MS = (IWDG, 0xCCCC), (IWDG, 0x5555), (IWDG + 8, 799), (IWDG, 0xAAAA)


@pytest.mark.parametrize(("after", "is_risky"), [("68ms", False), ("68.2ms", True)])
def test_a_refresh_must_allow_for_an_lsi_of_47_khz(start, found, after, is_risky):
    f4 = start("stm32f401", *WATCHDOG_OF_100_MS)
    f4.run(after)
    write(f4, (IWDG, 0xAAAA))
    assert ("LSI runs at 47 kHz" in found("mcu-clock")) == is_risky


@pytest.mark.parametrize(("corner", "timeout"), [("min", "188.2"), ("max", "68.08")])
def test_the_corners_have_the_slowest_and_the_fastest_lsi(start, corner, timeout):
    f4 = start("stm32f401", *WATCHDOG_OF_100_MS, on=Bench(corner=corner))
    with f4, pytest.raises(FirmwareError, match=f"not refreshed for {timeout}"):
        f4.run("200ms")


@pytest.mark.parametrize(("mode", "retention", "is_kept"), [(3, 0, False), (3, 1 << 8, True), (4, 1 << 8, False)])
def test_standby_keeps_only_the_ram_that_it_is_told_to(start, mode, retention, is_kept):
    program = 'int main(void) { REG(0xE000ED10) = 4; for (;;) ASM("wfi"); }'
    sram2 = 0x1000_0000
    power = (RCC + 0x58, 1 << 28), (PWR, 0x200 | mode), (PWR + 8, retention)
    l4 = start("stm32l476", (RAM, 1234), (sram2, 1234), *power, program=program)
    l4.run("1ms")
    assert read(l4, RAM) != 1234
    assert (read(l4, sram2) == 1234) == is_kept


TIMER_OF_1_MS = (TIM3 + 0x2C, 15_999), (TIM3 + 0x0C, 1), (TIM3, 1)


@pytest.mark.parametrize("is_gated", [False, True])
def test_a_timer_whose_sleep_gate_is_closed_stands_still(start, found, is_gated):
    f4 = start("stm32f401", (F4_RCC + 0x40, 2), (F4_RCC + 0x60, 0 if is_gated else 2), *TIMER_OF_1_MS)
    f4.run("1.5ms")
    assert read(f4, TIM3 + 0x10) & 1 == (not is_gated)
    assert ("TIM3 stands still while the core sleeps" in found("not-set-up")) == is_gated


def test_an_interrupt_that_the_nvic_never_enables_is_a_finding(start, found):
    with start("stm32f401", (F4_RCC + 0x40, 2), *TIMER_OF_1_MS) as f4:
        f4.run("10ms")
    assert "TIM3 has asked for an interrupt for 9 ms" in found("not-set-up")
    assert "IRQ 29 was never enabled" in found("not-set-up")


def test_a_missing_handler_is_named_for_its_peripheral(start):
    program = 'void IRQ29_Handler(void) { for (;;) {} } int main(void) { ENABLE_IRQ(29); for (;;) ASM("wfi"); }'
    f4 = start("stm32f401", (F4_RCC + 0x40, 2), *TIMER_OF_1_MS, program=program)
    with pytest.raises(FirmwareError, match=r"IRQ 29 \(TIM3\)"):
        f4.run("2ms")


@pytest.mark.parametrize(("clocks", "why"), [(2, "TIM3 has never been started"), (0, "its clock is off")])
def test_a_delay_on_a_timer_that_does_not_run_is_an_error(bench, start, clocks, why):
    bench.allow("not-set-up")
    with start("stm32f401", (F4_RCC + 0x40, clocks), program="int main(void) { while (REG(0x40000424) < 9) {} }") as f4:
        f4.run("10ms")
    [error] = [finding for finding in bench.findings if finding.severity == "error"]
    assert why in error.message


def test_a_read_that_gives_what_it_would_with_a_clock_is_harmless(bench, start, found):
    f4 = start("stm32f401")
    assert (read(f4, TIM3 + 0x0C), bench.findings) == (0, [])
    assert read(f4, TIM3 + 0x2C) == 0
    assert "TIM3.ARR read as 0" in found("not-set-up")


@pytest.mark.parametrize(("name", "is_lacking"), [("stm32f103c8", True), ("stm32f103rb", False), ("stm32f103", False)])
def test_a_chip_on_a_pin_that_the_package_lacks(bench, start, found, name, is_lacking):
    bench.add(CAT4004(pins={"EN": "PC5"}))
    bench.allow("no-activity")
    start(name, (RCC + 0x18, 1 << 4), (0x4001_1000, 0x4434_4444))
    assert ("has no pin PC5" in found("not-set-up")) == is_lacking


def test_pwm_for_a_pin_that_is_a_plain_output(bench, start, found):
    bench.add(A8500(pins={"PWM": "PA6"}))
    bench.allow("no-activity")
    pwm = (TIM3 + 0x18, 0x60), (TIM3 + 0x20, 1), (TIM3, 1)
    start("stm32f103", (RCC + 0x18, 4), (RCC + 0x1C, 2), (0x4001_0800, 0x4344_4444), *pwm).run("11ms")
    assert "TIM3_CH1 does not reach PA6, since PA6 is in output mode" in found("not-set-up")


def f1_i2c(interrupts=0):
    """On PB8 and PB9, up to its START."""
    return (
        (RCC + 0x1C, 1 << 21),
        (0x4001_0C04, 0x4444_44FF),
        (I2C1 + 4, interrupts | 8),
        (I2C1 + 0x1C, 40),
        (I2C1, 0x101),
    )


REMAPPED = (RCC + 0x18, 0b1001), (0x4001_0004, 2)


def test_a_missing_remap_is_named(start, found):
    start("stm32f103", REMAPPED[0], *f1_i2c())
    assert "PB8 needs the value 1 in the remap field of I2C1" in found("not-set-up")


@pytest.mark.parametrize(
    ("function", "is_data"), [("I2C_MasterRequestWrite", True), ("HAL_I2C_IsDeviceReady", False), ("send", False)]
)
def test_the_older_block_tells_data_from_a_probe_by_the_hals_names(bench, start, found, function, is_data):
    bench.add(LM75B())
    bench.allow("no-activity")
    program = f"""
    __attribute__((noipa)) void {function}(void) {{
        while (!(REG({I2C1 + 0x14}) & 1)) {{}}
        REG({I2C1 + 0x10}) = 0x20;
        REG({I2C1}) = 0x201;
    }}
    int main(void) {{ {function}(); }}
    """
    start("stm32f103", *REMAPPED, *f1_i2c(), program=program).run("1ms")
    assert ("0x10" in found("unanswered")) == is_data


def test_a_wait_with_no_timeout_for_a_held_line(bench, start, found):
    bench.add(LM75B())
    bench.allow("no-activity")
    bench.i2c().hold_sda_low("1s")
    program = f"int main(void) {{ while (!(REG({I2C1 + 0x14}) & 1)) {{}} }}"
    with start("stm32f103", *REMAPPED, *f1_i2c(), program=program) as f1:
        f1.run("10ms")
    assert "SDA is held low" in found("firmware-stuck")


@pytest.mark.parametrize(
    ("timing", "rule"),
    [
        (0x1032_0309, None),
        (0x0032_0711, "mcu-clock"),
        (0x0032_070E, "clock-too-fast bus-timing"),
        (0x0032_0A11, None),  # low for 1331 ns
        (0x0032_0B10, "bus-timing"),  # 1269 ns
        (0x0032_0615, None),  # high for 644 ns
        (0x0032_0516, "bus-timing"),  # 581 ns
    ],
)
def test_scl_may_count_only_on_the_edges_of_a_usual_board(bench, start, timing, rule):
    """At 16 MHz, ST's setting for 400 kHz needs 338 ns of edges, the next 463 ns, and the third 650 ns."""
    bench.add(LM75B())
    bench.allow("clock-too-fast")
    bench.wait("1ms")
    pins = (0x5000_0420, 0x66 << 24), (0x5000_0404, 0xC0), (0x5000_0400, 0xFFFF_AFFF)
    g0 = start("stm32g071", (RCC + 0x34, 2), (RCC + 0x3C, 1 << 21), *pins, (I2C1 + 0x10, timing), (I2C1, 1))
    write(g0, (I2C1 + 4, 1 << 25 | 1 << 13 | 0x90))
    g0.run("1ms")
    assert [finding.rule for finding in bench.findings] == (rule or "").split()


@pytest.mark.parametrize(
    ("part", "ccr", "why"),
    [
        (PCF8574, 40, ""),
        (PCF8574, 1 << 15 | 30, "SCL was high for 3.75 µs; t_HIGH"),  # fast mode's 2:1, at 89 kHz
        (LM75B, 1 << 15 | 1 << 14 | 1, ""),
        (LM75B, 10, "SCL was low for 1.25 µs; t_LOW"),  # standard mode's 1:1, at 400 kHz
    ],
)
def test_ccr_sets_scls_low_and_high_times(bench, start, found, part, ccr, why):
    chip = bench.add(part())
    bench.wait("1ms")
    clocks = (RCC + 0x18, 1 << 3), (RCC + 0x1C, 1 << 21)
    f1 = start("stm32f103", *clocks, (0x4001_0C00, 0xFF44_4444), (I2C1 + 4, 8), (I2C1 + 0x1C, ccr), (I2C1, 0x101))
    f1.run("20us")
    read(f1, I2C1 + 0x14)
    write(f1, (I2C1 + 0x10, chip.address << 1), (I2C1, 0x201))
    f1.run("200us")
    assert [finding.rule for finding in bench.findings] == ["bus-timing"] * bool(why)
    assert found("bus-timing").startswith(why)


def test_a_byte_is_garbled_when_its_clock_changes(start, found):
    uart = (RCC + 0x1C, 1 << 17), (USART2 + 8, 800), (USART2 + 0x0C, 0x2008), (USART2 + 4, 0x55)
    start("stm32f103", *uart, (RCC + 4, APB1_HALVED))
    assert "USART2's clock changed in mid-byte" in found("not-set-up")


def test_a_write_through_a_null_pointer_faults_only_on_the_f1(start, found):
    program = 'int main(void) { ASM("movs r0, #0; str r0, [r0]"); }'
    with start("stm32f401", program=program) as f4:
        f4.run("1ms")
    assert "null pointer" in found("not-set-up")
    with pytest.raises(FirmwareError, match="null pointer"):
        start("stm32f103", program=program).run("1ms")


@pytest.mark.parametrize(("name", "has_them"), [("stm32l432", True), ("stm32l476", False)])
def test_i2c1_is_on_pa9_and_pa10_only_on_some_l4s(bench, start, found, name, has_them):
    bench.add(LM75B())
    bench.allow("no-activity")
    bench.wait("1ms")
    pins = (0x4800_0024, 0x44 << 4), (0x4800_0004, 0b11 << 9), (0x4800_0000, 0xABEB_FFFF)
    l4 = start(name, (RCC + 0x4C, 1), (RCC + 0x58, 1 << 21), *pins, (I2C1 + 0x10, 0x0E14), (I2C1, 1))
    write(l4, (I2C1 + 4, 1 << 25 | 1 << 13 | 0x90))
    l4.run("1ms")
    assert read(l4, I2C1 + 0x18) >> 4 & 1 != has_them  # NACKF
    assert ("nothing hears I2C1" in found("not-set-up")) != has_them


@pytest.mark.parametrize(("name", "left"), [("stm32f411", 0), ("stm32f407", 1)])
def test_stream_2_of_dma2_serves_spi1_only_on_some_f4s(start, name, left):
    stream = 0x4002_6440
    job = (stream + 4, 1), (stream + 8, 0x4001_300C), (stream + 12, RAM), (stream, 2 << 25 | 1 << 6 | 1)
    f4 = start(name, (F4_RCC + 0x30, 1 << 22), (F4_RCC + 0x44, 1 << 12), *job, (0x4001_3000, 0x344), (0x4001_3004, 2))
    assert read(f4, stream + 4) == left


@pytest.mark.parametrize(("name", "is_absent"), [("stm32f103zg", False), ("stm32f103ze", True)])
def test_only_the_largest_f1s_have_tim9(start, found, name, is_absent):
    start(name, (RCC + 0x18, 1 << 19), (0x4001_4C2C, 100))
    assert ("has no TIM9" in found("not-set-up")) == is_absent


def test_a_uarts_fifo_interrupts_for_room_and_says_that_it_holds_one_byte(bench, start, found):
    sends = "void IRQ28_Handler(void) { REG(0x40004408) = 0; REG(0x40004428) = 65; }"
    program = sends + SLEEPS.replace("for", "ENABLE_IRQ(28); for")
    pin = (RCC + 0x34, 1), (0x5000_0020, 1 << 8), (0x5000_0000, 0xEBFF_FFEF)
    uart = (RCC + 0x3C, 1 << 17), (USART2 + 0x0C, 16), (USART2, 1 << 29 | 9), (USART2 + 8, 1 << 23)
    g0 = start("stm32g071", *pin, *uart, program=program)
    g0.run("1ms")
    assert (g0.uart, found("not-modelled")) == ("A", "")
    write(g0, *[(USART2 + 0x28, 66)] * 3)
    assert "USART2's FIFO for more than one byte" in found("not-modelled")
    bench.allow("not-modelled")


@pytest.mark.parametrize("rtccr", [1 << 7, 1])
def test_the_f1s_rtc_calibration_is_said_to_have_no_effect(start, found, rtccr):
    start("stm32f103", (RCC + 0x1C, 0b11 << 27), (PWR, 1 << 8), (0x4000_6C2C, rtccr))
    assert ("calibration has no effect" in found("not-modelled")) == (rtccr == 1)
