"""Names, clocks, pins, the UART, watchdogs, sleep, and what a generated project starts."""

import pytest

from chipdouble.devices import CAT4004, DS18B20
from chipdouble.emulator import InputError
from chipdouble.emulator.mcu import FirmwareError
from chipdouble.emulator.mcu.cortex_m.catalog import model_of
from chipdouble.emulator.mcu.cortex_m.stm32.other_series import Foreign
from chipdouble.emulator.mcu.cortex_m.stm32.parts import LINES

PROGRAM = "system.c"
RESET_MHZ = {"f1": 8, "f4": 16, "g0": 16, "l4": 4}
IWDG_RESET = 1
WWDG_RESET = 2
two_families = pytest.mark.parametrize("family", ["f1", "g0"])


def pulse_ns(seen):
    return seen[-1][0] - seen[-2][0]


@pytest.mark.parametrize(
    ("name", "flash_kib", "ram_kib"),
    [
        ("stm32f103c8t6", 64, 20),
        ("stm32f103xb", 128, 20),
        ("stm32f103", 1024, 96),
        ("stm32f401ccu6", 256, 64),
        ("stm32f411ceux", 512, 128),
        ("stm32f407vgt6tr", 1024, 192),
        ("stm32g030f6p6", 32, 8),
        ("stm32g0b1re", 512, 144),
        ("stm32l432kc", 256, 64),
    ],
)
def test_a_part_number_gives_the_memories(name, flash_kib, ram_kib):
    model = model_of(name)
    assert model.flash.size == flash_kib * 1024
    assert sum(memory.size for memory in model.memories if memory.writable and memory.shows is None) == ram_kib * 1024


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("stm32f104", "Valid: stm32f100, "),
        ("stm32f103cz", "no STM32F103 has the flash size Z"),
        ("stm32h743zi", "only the F1, F4, G0 and L4"),
        ("stm32l4r5", r"an STM32L4\+"),
        ("stm32", "unknown MCU"),
    ],
)
def test_other_names_are_refused(name, why):
    with pytest.raises(InputError, match=why):
        model_of(name)


def test_every_line_can_make_and_read_each_of_its_peripherals(arm, bench, family):
    image = arm.elf("int main(void) {}", "m0", ram_size=0x400)
    one_of_each_line = {id(line): name for name, line in LINES.items() if name.startswith(family)}
    for series in one_of_each_line.values():
        with bench.mcu(image, mcu=f"stm32{series}") as mcu:
            machine = mcu._machine
            for block in list(machine.bus.blocks):
                assert isinstance(block, Foreign) or machine.bus[block.base].peek() is not None


def test_it_starts_on_its_rc_oscillator(said, edges, family):
    seen = edges("PA5")
    said("RESET_CLOCK", duration="15ms")
    assert pulse_ns(seen) == pytest.approx(48_000 / RESET_MHZ[family] * 1000, rel=0.002)


@pytest.mark.parametrize(("hse", "mhz"), [(None, 48), ("8.25MHz", 49.5)])
def test_the_pll_multiplies_the_crystal(bench, said, edges, hse, mhz):
    seen = edges("PA5")
    said("PLL", 3 if hse else 2, "15ms", hse=hse)
    assert pulse_ns(seen) == pytest.approx(48_000 / mhz * 1000, rel=0.002)
    assert not bench.findings
    assert ("--hse" in " ".join(bench.internals.notes)) == (hse is None)


@pytest.mark.parametrize(
    ("family", "hse", "wait_states", "why"),
    [
        ("f1", "16MHz", 2, "the core runs at 96 MHz, and its limit is 72 MHz"),
        ("f4", "25MHz", 5, "the PLL's input is 3.125 MHz, and must be from 0.95 to 2.1 MHz"),
        ("g0", "8MHz", 0, "0 wait states of flash (FLASH_ACR) are too few at 48 MHz"),
        ("l4", "8MHz", 1, "1 wait states of flash (FLASH_ACR) are too few at 48 MHz"),
    ],
)
def test_a_clock_beyond_its_limits_is_a_finding(said, found, hse, wait_states, why):
    said("PLL", wait_states, "15ms", hse=hse)
    assert why in found("mcu-clock")


def test_pulls_give_way_to_a_drive_and_an_analog_pin_reads_0(boot):
    mcu = boot("PULLS")
    mcu.pin("PA5").high()
    mcu.run("2ms")
    assert mcu.uart.split() == ["1", "1", "0", "1", "0", "0"]


@pytest.mark.parametrize(
    ("family", "number", "why"),
    [
        ("f1", 0, "its clock is off (bit 3 of RCC_APB2ENR)"),
        ("l4", 0, "its clock is off (bit 1 of RCC_AHB2ENR)"),
        ("g0", 1, "PB3 do not reach it, since it has not been made an output"),
        ("f1", 2, "belongs to the debug port"),
        ("f1", 3, ""),
        ("f4", 2, ""),
    ],
)
def test_a_pin_that_is_not_set_up_stays_as_it_is(bench, said, found, number, why):
    bench.add(CAT4004(pins={"EN": "PB3"}))
    for rule in ("no-activity", "first-high-too-short", "low-too-short"):
        bench.allow(rule)
    said("DEAD_PINS", number)
    assert bench.pin("PB3").read() == (not why)
    assert why in found("not-set-up")
    assert bool(why) == bool(found("not-set-up"))


@pytest.mark.parametrize(("which", "count"), [(1, 3), (2, 2), (3, 5)])
def test_the_chosen_edges_of_the_chosen_port_interrupt(boot, which, count):
    mcu = boot("EDGES", which)
    pins = [mcu.pin("PB1"), mcu.pin("PA1")]
    mcu.run("500us")
    for level in (1, 0, 1, 0, 1):
        for pin in pins:
            pin.set(level)
            mcu.run("20us")
    mcu.run("2ms")
    assert mcu.uart == f"{count} "


def test_a_uart_puts_its_bits_on_a_wired_pin(boot, edges):
    seen = edges("PA2")
    mcu = boot("BAUD")
    mcu.run("2ms")
    assert mcu.uart == "a"
    start = seen[-6][0]
    assert [((time - start) / 100_000, level) for time, level in seen[-6:]] == [
        (0, 0), (1, 1), (2, 0), (6, 1), (8, 0), (9, 1),
    ]  # fmt: skip


@two_families
def test_a_uart_with_no_pin_is_not_heard(boot, found):
    mcu = boot("NO_TX_PIN")
    mcu.run("2ms")
    assert mcu.uart == ""
    assert "USART2 sends is lost" in found("not-set-up")


@two_families
def test_a_half_duplex_uart_is_a_1_wire_master(bench, said, edges):
    bench.add(DS18B20(pins={"DQ": "PA2"}))
    success = edges("PA5")
    assert said("UART_1_WIRE", duration="5ms") == []
    assert len(success) == 2
    assert not bench.findings


@pytest.mark.parametrize(("case", "period"), [("IWDG", 98), ("WWDG", 55), ("WWDG", 108)])
@two_families
def test_a_watchdog_that_is_refreshed_in_time_is_quiet(said, case, period):
    assert said(case, period, "50ms") == []


@pytest.mark.parametrize(
    ("case", "period", "why", "flag"),
    [
        ("IWDG", 102, "IWDG: it was not refreshed for 10 ms", IWDG_RESET),
        ("WWDG", 111, "WWDG: it was not refreshed for 10.92", WWDG_RESET),
        ("WWDG", 51, "WWDG: it was refreshed before its window", WWDG_RESET),
    ],
)
@two_families
def test_a_watchdog_resets_the_chip_and_leaves_its_flag(boot, case, period, why, flag):
    mcu = boot(case, period)
    with pytest.raises(FirmwareError, match=why):
        mcu.run("50ms")
    mcu.run("2ms")
    assert mcu.uart == f"0 {flag} "


def test_stop_mode_halts_the_timers_and_ends_on_the_rc_oscillator(boot, edges, family):
    seen = edges("PA5")
    mcu = boot("STOP")
    wake = mcu.pin("PB1")
    mcu.run("1s")
    assert not mcu.uart
    wake.high()
    mcu.run("10ms")
    assert int(mcu.uart) < 200
    assert pulse_ns(seen) == pytest.approx(8000 / RESET_MHZ[family] * 1000, rel=0.01)


@pytest.mark.parametrize("by_watchdog", [False, True])
def test_standby_lets_go_of_the_pins_and_ends_in_a_reset(boot, edges, by_watchdog):
    seen = edges("PA5")
    mcu = boot("STANDBY", by_watchdog)
    wake = mcu.pin("PA0")
    mcu.run("5ms")
    assert [level for _, level in seen] == [1, 0]
    assert not mcu.uart
    wake.set(not by_watchdog)
    mcu.run("10ms")
    assert mcu.uart == f"1 {int(by_watchdog)} "


def test_the_rtc_carries_over_after_a_second(boot, family):
    mcu = boot("CLOCK", 1)
    mcu.run("999ms")
    assert not mcu.uart
    mcu.run("3ms")
    assert int(mcu.uart) == (1 if family == "f1" else 0x24A301)  # Friday, the first of March


@two_families
def test_the_backup_domain_needs_dbp(said, found):
    said("CLOCK", 0)
    assert "DBP in PWR is not set" in found("not-set-up")


def test_the_adc_reads_its_reference_with_no_finding(bench, said):
    assert said("CONVERT", 1) == [pytest.approx(1.2 / 3.3 * 4095, rel=0.02)]
    assert not bench.findings


@pytest.mark.parametrize(("is_wired", "severity"), [(False, "warning"), (True, "inconclusive")])
def test_the_voltage_on_a_pin_is_not_known(bench, said, is_wired, severity):
    if is_wired:
        bench.internals.wire("PA5")
    assert said("CONVERT") == [2048]
    assert [(finding.rule, finding.severity) for finding in bench.findings] == [("not-modelled", severity)]


@two_families
def test_spi_takes_its_time_and_hears_nothing(said, found):
    assert said("SPI") == [0x80, 0xFF]
    assert "the bench has no SPI parts" in found("not-modelled")


@pytest.mark.parametrize(("family", "crc"), [("f1", 0xDF8A_8A2B), ("g0", 0x0376_E6E7)])
def test_the_crc_is_mpeg_2(said, crc):
    assert said("CRC") == [crc]


def test_flash_is_programmed_and_erased(said):
    assert said("PROGRAM", duration="300ms") == [1234, 0xFFFF]


@pytest.mark.parametrize(("family", "mcu", "value"), [("f1", "stm32f103c8", 0), ("f1", "stm32f103rc", 7)])
def test_a_small_part_lacks_what_a_large_one_has(said, found, mcu, value):
    assert said("ABSENT", mcu=mcu) == [value]
    assert ("the stm32f103c8 has no TIM6" in found("not-set-up")) == (not value)


def test_the_flash_size_is_in_system_memory(said, family):
    assert said("IDENTITY") == [{"f1": 64, "f4": 1024, "g0": 128, "l4": 1024}[family]]


def test_the_rcc_resets_a_peripheral(said):
    assert said("HELD_IN_RESET") == [0]


@pytest.mark.parametrize("family", ["f4"])
def test_a_wait_for_what_is_not_modelled_names_it(bench, boot, found):
    bench.allow("not-modelled")
    with boot("CAMERA") as mcu:
        mcu.run("200ms")
    assert "waited" in found("not-modelled")
    assert "DCMI's register at offset 0x04" in found("not-modelled")
