"""Images are recognised by their content; a broken one, or another chip's, is refused with its cause."""

import struct
import sys
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest

from chipdouble.emulator import Bench, InputError
from chipdouble.emulator.mcu import FirmwareError
from chipdouble.emulator.mcu.cortex_m.image import read_image
from chipdouble.emulator.mcu.cortex_m.runner import CortexM
from support.toy_mcu import HEADER, toy

HELLO = HEADER + "volatile unsigned answer = 42; int main(void) { SAY = answer; }"
FLASH = 0x0800_0000
STM32F1 = 0x5EE21072


def uf2(raw, address=FLASH, family=STM32F1):
    """After the format's README: blocks of 512 bytes, each with 256 of the image."""
    starts = range(0, len(raw), 256)
    return b"".join(
        struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, address + at, 256, number, len(starts), family)
        + raw[at : at + 256].ljust(476, b"\0")
        + struct.pack("<I", 0x0AB16F30)
        for number, at in enumerate(starts)
    )


@pytest.fixture(scope="module")
def forms(arm):
    elf = arm.elf(HELLO)
    raw = arm.converted(elf, "binary").read_bytes()
    return {"elf": elf.read_bytes(), "hex": arm.converted(elf, "ihex").read_bytes(), "bin": raw, "uf2": uf2(raw)}


@pytest.fixture
def run(tmp_path):
    def run(content, cpu="m3", duration="1ms"):
        path = tmp_path / "image.dat"
        path.write_bytes(content.read_bytes() if isinstance(content, Path) else content)
        with CortexM(Bench().internals, path, toy(cpu)) as mcu:
            mcu.run(duration)
            return mcu.uart

    return run


@pytest.mark.parametrize(
    "make",
    [
        *(lambda forms, kind=kind: forms[kind] for kind in ("elf", "hex", "bin", "uf2")),
        lambda forms: b"\xef\xbb\xbf\n" + forms["hex"].lower().replace(b"\r\n", b"  \n\n") + b"\x1a",
        lambda forms: b":00000001FF\n" + forms["hex"],
        lambda forms: forms["hex"] + b":020000040000FA\n:010000FE41C0\n",
        lambda forms: uf2(bytes(600), 0x1000_0000, 0xE48BFF56) + forms["uf2"],
    ],
    ids=["elf", "hex", "bin", "uf2", "hex-as-edited", "two-hex-files", "hex-with-symbols", "uf2-for-two-chips"],
)
def test_every_format_runs_whatever_its_name(run, forms, make):
    assert run(make(forms)) == "42 "


def test_code_for_a_smaller_core_runs_on_a_larger_one(run, arm):
    assert run(arm.elf(HELLO, "m0"), "m4f") == "42 "


@pytest.mark.parametrize(
    ("kind", "spoil", "cause"),
    [
        ("elf", lambda elf: elf[:3000], "damaged or cut short"),
        ("elf", lambda elf: elf[:16] + b"\x01" + elf[17:], "yet to be linked"),
        ("elf", lambda elf: elf[:18] + b"\x53" + elf[19:], "is for an AVR, not the toy"),
        ("elf", lambda elf: elf[:18] + b"\xf3" + elf[19:], "is for a RISC-V"),
        ("elf", lambda elf: Path(sys.executable).resolve().read_bytes()[:100], "this ELF file is for a"),
        ("hex", lambda text: text[:-20].rpartition(b"\n")[0], "no end record"),
        ("hex", lambda text: text.replace(b":10000000", b":10000001"), "line 2 has a wrong checksum"),
        ("hex", lambda text: text.decode().encode("utf-16"), "UTF-16"),
        ("hex", lambda text: b":100000000C9434000C9446000C9446000C9446006A\n:00000001FF", "is for another chip"),
        ("hex", lambda text: b":00000001FF", "nothing to load"),
        ("hex", lambda text: b":020000040800F2\n:0410000001020304E2\n:00000001FF", "no vector table at 0x08000000"),
        ("uf2", lambda blocks: blocks[:-100], "cut short"),
        ("uf2", lambda blocks: blocks[:-512], r"it has \d of its \d blocks"),
        ("uf2", lambda blocks: blocks[:-1] + b"\0", r"block \d of this UF2 file is damaged"),
        ("bin", lambda raw: uf2(raw, 0x1000_0000, 0xE48BFF56), "is for an RP2040, not the toy"),
        ("bin", lambda raw: uf2(raw, 0x1000_0000), "in the flash of an RP2040"),
        ("bin", lambda raw: bytes(256) + struct.pack("<II", 0x2004_2000, 0x1000_01F7), "raw image is for an RP2040"),
        ("bin", lambda raw: raw[:300], "cut short, or linked to follow a boot loader"),
        ("bin", lambda raw: raw.ljust(0x10001, b"\0"), "needs 65537 bytes of flash, and the toy has 65536"),
        ("bin", lambda raw: struct.pack("<I", 0x2002_0000) + raw[4:], "stack is at 0x20020000, and the toy has 8 KiB"),
        ("bin", lambda raw: bytes(1000), "nor a raw image"),
        ("bin", lambda raw: b"", "empty"),
        ("bin", lambda raw: b"int main(void) {}\n", "text, but not Intel HEX"),
        ("bin", lambda raw: b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(run, forms, kind, spoil, cause):
    with pytest.raises(InputError, match=rf"image\.dat: .*{cause}"):
        run(spoil(forms[kind]))


@pytest.mark.parametrize(
    ("built_for", "flags", "cpu", "cause"),
    [
        ("m3", (), "m0+", r"built for a Cortex-M3, and the toy has a Cortex-M0\+"),
        ("m4f", (), "m3", "built for a Cortex-M4 or M7"),
        ("m3", ("-mcpu=cortex-m33",), "m4f", "ARMv8-M"),
        ("m4f", ("-mcpu=cortex-m7", "-mfpu=fpv5-d16"), "m4f", "the FPU of a Cortex-M7"),
    ],
)
def test_an_elf_file_for_a_larger_core_is_refused(run, arm, built_for, flags, cpu, cause):
    with pytest.raises(InputError, match=cause):
        run(arm.elf(HELLO, built_for, flags=("-Os", *flags)), cpu)


def mutated(random, content):
    """Headers and tables lie at the two ends."""
    data = bytearray(content)
    for _ in range(random.randint(1, 6)):
        at = random.choice([random.randrange(120), -random.randrange(1, 500), random.randrange(len(data))])
        data[at] = random.choice([0, 0xFF, 0x80, ord("0"), ord(":"), random.randrange(256)])
    return bytes(data[: random.randrange(len(data))] if random.random() < 0.1 else data)


@pytest.mark.parametrize("kind", ["elf", "hex", "bin", "uf2"])
def test_a_mutated_file_fits_the_chip_or_is_refused(tmp_path, forms, kind):
    random = Random(kind)
    model = toy("m3")
    refusals = set()
    for _ in range(500):
        (path := tmp_path / "mutant").write_bytes(mutated(random, forms[kind]))
        try:
            image = read_image(path, model)
        except InputError as error:
            refusals.add(str(error))
        else:
            assert all(model.memory_at(address, len(data)) for address, data in image.pieces)
    assert len(refusals) > 3


@pytest.mark.parametrize("cpu", ["m0", "m4f"])
def test_random_code_ends_as_the_firmwares_failure_and_never_as_the_simulators(run, cpu):
    random = Random(cpu)
    for _ in range(12):
        with suppress(FirmwareError):
            run(struct.pack("<II", 0x2000_1000, FLASH + 0x41).ljust(0x40, b"\0") + random.randbytes(2000), cpu, "100us")


def test_the_names_of_sts_source_files_show_the_series_and_the_line(arm, bench):
    files = 'asm(".file \\"system_stm32f1xx.c\\"\\n.file \\"build/startup_stm32f103c8tx.s\\"");'
    image = arm.elf(files + "int main(void) {}", ram_size=0x1000)
    with pytest.raises(InputError, match="ST's sources for an STM32F1, not the stm32f407"):
        bench.mcu(image, mcu="stm32f407")
    bench.mcu(image, mcu="stm32f103").close()
    assert bench.report()["notes"] == []
    bench.mcu(image, mcu="stm32f100").close()
    assert bench.report()["notes"] == ["the image has the start-up code of an STM32F103, and was run on the stm32f100"]


@pytest.mark.parametrize(
    ("address", "own", "other", "whose"),
    [
        (0x4001_0C00, "stm32f103", "stm32l476", "an F1 has GPIOA and GPIOB"),  # GPIOB_CRL
        (0x4002_3830, "stm32f407", "stm32f103", "an F4 has its RCC"),  # RCC_AHB1ENR
        (0x4002_1034, "stm32g071", "stm32l476", "a G0 has its ports' clock gates"),  # RCC_IOPENR
        (0x4002_104C, "stm32l476", "stm32f407", "an L4 has its clock gates"),  # RCC_AHB2ENR
        (0x4800_0000, "stm32l476", "stm32g071", "an L4, an F0 or an F3 has its ports"),  # GPIOA_MODER
    ],
)
def test_an_access_shows_the_series(arm, bench, address, own, other, whose):
    image = arm.converted(arm.elf(f"int main(void) {{ REG({address}) = 0; }}", "m0", ram_size=0x1000), "ihex")
    with bench.mcu(image, mcu=own) as mcu:
        mcu.run("1ms")
    with pytest.raises(InputError, match=f"another series than the {other}.* {address:#x}, where .*{whose}"):
        bench.mcu(image, mcu=other).run("1ms")


def test_the_end_of_sts_vector_table_shows_an_f1(bench, tmp_path):
    table = struct.pack("<II", 0x2000_1000, 0x0800_010D).ljust(0x108, b"\0") + struct.pack("<I", 0xF108_F85F)
    (image := tmp_path / "blue_pill.bin").write_bytes(table + b"\xfe\xe7")
    bench.mcu(image, mcu="stm32f103").close()
    with pytest.raises(InputError, match=r"blue_pill\.bin: .* an STM32F1 .* not for the stm32f411"):
        bench.mcu(image, mcu="stm32f411")
