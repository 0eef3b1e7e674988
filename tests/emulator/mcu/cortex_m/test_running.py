"""An image through `chipdouble run` and `bench.mcu`."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from chipdouble.emulator import Bench, InputError
from chipdouble.emulator.mcu.cortex_m import mailbox
from chipdouble.emulator.mcu.cortex_m.process import unicorn_folder
from support import CHIPDOUBLE, ROOT, cli, eventually, tool

DIMMER = """
#define RCC_APB2ENR REG(0x40021018)
#define GPIOA_CRL REG(0x40010800)
#define GPIOA_BSRR REG(0x40010810)
volatile unsigned ticks;
void SysTick_Handler(void) { ticks++; }
int main(void) {
    RCC_APB2ENR = 4;
    GPIOA_CRL = 0x44244444;
    SYST_RVR = 7999;
    SYST_CSR = 7;
    while (ticks < 5) {}
    GPIOA_BSRR = 1 << 5;
    while (ticks < 20) {}
    return *(volatile int *)0x70000000;
}
"""


def test_a_test_runs_an_image_in_steps(arm, bench):
    mcu = bench.mcu(arm.elf(DIMMER), mcu="STM32F103C8T6")
    pin = mcu.pin("PA5")
    mcu.run("4.9ms")
    assert pin.read() == 0
    bench.wait("200us")
    assert pin.read() == 1


@pytest.mark.parametrize(("duration", "status"), [("15ms", 0), ("25ms", 1)])
def test_the_command_runs_an_image_and_fails_with_it(arm, duration, status):
    result = cli(
        "run", "--chip", "CAT4004,pins.EN=PA5", "--mcu", "stm32f103", "--for", duration, "--json", arm.elf(DIMMER)
    )
    assert result.returncode == status, result.stderr
    assert json.loads(result.stdout)["verdict"] == ("fail" if status else "pass")
    assert ("read 0x70000000, where the stm32f103 has nothing" in result.stderr) == bool(status)


SPINNER = "volatile unsigned turns; int main(void) { for (;;) turns++; }"


def simulators_of(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [int(child) for child in children if b"cortex-m-simulator\0" in Path(f"/proc/{child}/cmdline").read_bytes()]


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_signal_ends_the_command_and_its_simulator(arm, number):
    Bench().mcu(arm.elf(SPINNER), mcu="stm32f103").close()  # so that the simulator is built
    command = [CHIPDOUBLE, "run", "--chip", "LM75B", "--mcu", "stm32f103", "--for", "1h", arm.elf(SPINNER)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            [simulator] = eventually(lambda: simulators_of(process.pid), patience_s=30)
            assert "unicorn" not in Path(f"/proc/{process.pid}/maps").read_text()
            process.send_signal(number)
            assert process.wait(30) in (128 + number, -number)
            assert "Traceback" not in process.stderr.read()
            assert (f"cut short by {number.name}" in process.stdout.read()) == (number != signal.SIGKILL)
            eventually(lambda: has_ended(simulator), patience_s=30)
        finally:
            process.kill()


def test_a_simulator_that_dies_is_an_error_and_no_hang(arm, bench):
    mcu = bench.mcu(arm.elf(SPINNER), mcu="stm32f103")
    [simulator] = simulators_of(os.getpid())
    os.kill(simulator, signal.SIGKILL)
    with pytest.raises(InputError, match=r"simulator ended unexpectedly \(Killed\)"):
        mcu.run("1s")


def test_without_the_extra_one_message_says_what_to_install(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "unicorn", None)
    with pytest.raises(InputError, match=r"the extra 'arm': pip install unicorn==2\.1\.4$"):
        bench.mcu("firmware.elf", mcu="stm32f103")


def test_another_unicorn_than_the_extras_is_refused(bench, monkeypatch, tmp_path):
    (headers := tmp_path / "unicorn" / "include" / "unicorn").mkdir(parents=True)
    (headers / "unicorn.h").write_text("#define UC_API_MAJOR 2\n#define UC_API_MINOR 2\n#define UC_API_PATCH 0\n")
    (tmp_path / "unicorn" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    [pinned] = re.findall(r"unicorn==([\d.]+)", (ROOT / "pyproject.toml").read_text())
    with pytest.raises(InputError, match=f"needs unicorn {pinned}, not 2.2.0"):
        bench.mcu("firmware.elf", mcu="stm32f103")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mcu": "stm23f103"}, "unknown MCU 'stm23f103'. Did you mean 'stm32f103'"),
        ({"mcu": "stm32f103", "hse": "8kHz"}, "from 1 to 50 MHz, such as 8MHz; not '8kHz'"),
        ({"mcu": "stm32f103", "hse": "fast"}, "not 'fast'"),
        ({"mcu": "stm32f103", "mhz": 72}, "mhz is an AVR's clock"),
        ({"mcu": "atmega328p", "hse": "8MHz"}, "give the atmega328p's clock as mhz"),
        ({"mcu": "atmega328p"}, "not for an AVR but for an ARM core"),
    ],
)
def test_options_that_do_not_fit_are_refused(arm, bench, options, cause):
    with pytest.raises(InputError, match=cause):
        bench.mcu(arm.elf(SPINNER), **options)


@pytest.mark.parametrize(("hse", "hz"), [(None, None), ("25MHz", 25e6), ("12", 12e6), (8, 8e6), (7372800, 7372800)])
def test_the_crystal_is_the_users_since_no_image_states_it(arm, bench, hse, hz):
    with bench.mcu(arm.elf(SPINNER), mcu="stm32f103", hse=hse) as mcu:
        assert mcu._machine.crystal_hz == hz


@pytest.mark.parametrize(("crystal", "lit"), [((), False), (("--hse", "16MHz"), True)])
def test_the_crystal_on_the_command_line_sets_the_pace(arm, crystal, lit):
    on_the_crystal = "REG(0x40021000) |= 1 << 16; while (!(REG(0x40021000) & 1 << 17)) {} REG(0x40021004) = 1;"
    image = arm.elf(DIMMER.replace("SYST_RVR = 7999;", on_the_crystal + "SYST_RVR = 79999;"))  # 5 ticks: 50 or 25 ms
    options = ("--chip", "CAT4004,pins.EN=PA5", "--mcu", "stm32f103", "--for", "40ms", "--json")
    assert (json.loads(cli("run", *options, *crystal, image).stdout)["verdict"] == "pass") == lit


def test_both_sides_agree_on_the_mailbox():
    header = Path(mailbox.__file__).with_name("simulator") / "mailbox.h"
    in_c = {name: int(value) for name, value in re.findall(r"^    (\w+) = (-?\d+),", header.read_text(), re.MULTILINE)}
    assert in_c == {name: value for name, value in vars(mailbox).items() if name.isupper() and name != "BYTES"}


def test_the_simulator_compiles_without_a_warning():
    sources = Path(mailbox.__file__).parent.rglob("*.c")
    flags = ["-std=gnu11", "-Wall", "-Wextra", "-fsyntax-only", f"-isystem{unicorn_folder() / 'include'}"]
    result = subprocess.run([tool("gcc"), *flags, *sources], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
