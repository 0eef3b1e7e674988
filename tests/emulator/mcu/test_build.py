"""`chipdouble build`: a sketch's files, its libraries and prototypes, and what is said when it cannot be built."""

import os
import subprocess

import pytest

from chipdouble.devices import A8434
from chipdouble.emulator.cli import main
from chipdouble.emulator.mcu.arduino.prototypes import with_prototypes
from chipdouble.emulator.mcu.arduino.sources import find_libraries, find_sketch, library_for
from chipdouble.protocols.errors import InputError
from support import ROOT, tool

INCLUDE = ROOT / "emulator" / "mcu" / "include"
EMPTY = "void setup() {} void loop() {}"


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Writes files into the current folder."""
    monkeypatch.chdir(tmp_path)

    def write(texts):
        for name, text in texts.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())

    return write


@pytest.mark.parametrize(
    ("code", "declared"),
    [
        ("void a() { b(1); } static int b(int x) { return x; }", "static int b ( int x ); void a()"),
        ("struct T {} t; void a() { b(t); } T *b(T &t) { return &t; }", "t; T * b ( T & t ); void a()"),
        ("void (*p)() = b; void b() {}", "void b ( ); void (*p)()"),
        ("void a() { b(1); } template <class T> void b(T) {}", "template < class T > void b ( T ); void a()"),
        ("void a() { b(); } void __attribute__((noinline)) b() {}", "noinline ) ) b ( ); void a()"),
        ("void b(int) { b(); } void b() {}", "void b ( ); void b(int)"),
        ('void a() { c("}", \'{\', R"x(})x"); b(); } void b() {}', "void b ( ); void a()"),
        ("A::A() : x{1}, y{2} { b(); } void b() {}", "void b ( ); A::A()"),
        ("auto f = [] { b(); }; void b() {}", "void b ( ); auto f"),
        ("namespace n { } bool operator==(A, A) { return 1; } void a() { b(); } void b() {}", "void b ( ); void a()"),
    ],
)
def test_a_prototype_comes_before_the_first_use(code, declared):
    assert declared in with_prototypes(f'# 1 "s.ino"\n{code}', {"s.ino"})


@pytest.mark.parametrize(
    "code",
    [
        "void b() {} void a() { b(); }",
        "void b(int = 1); void a() { b(); } void b(int) {}",
        "void a() { Serial.begin(); } void begin() {}",
        "void a() { b(); } void A::b() {}",
        'void a() { b(); }\n# 1 "other.h"\nvoid b() {}',
    ],
)
def test_no_prototype_where_none_is_needed(code):
    text = f'# 1 "s.ino"\n{code}'
    assert with_prototypes(text, {"s.ino"}) == text


def test_a_sketch_builds_with_its_tabs_sources_and_libraries(files, build, bench, capsys):
    build.needs_arduino_core()
    files(
        {
            "my lamp/my lamp.ino": b'\xef\xbb\xbf#include "Lamp.h" // \xb5s\r\nvoid setup() { go(); } void loop() {}',
            "my lamp/more.ino": 'extern "C" int in_c(void);\nvoid go() { light(in_c()); delay(60 * 1000); }',
            "my lamp/src/deep/pin.c": "int in_c(void) { int new = PIN; return new; }",
            "shelf/Lamp-main/src/Lamp.h": "#if 0\n#include <Absent.h>\n#endif\nvoid light(int);",
            "shelf/Lamp-main/src/parts/Lamp.cpp": "#include <Old.h>\nvoid light(int pin) { raise_pin(pin); }",
            "libraries/Old/Old.h": "void raise_pin(int);",
            "libraries/Old/utility/old.cpp": "#include <SPI.h>\nvoid raise_pin(int n) { analogWrite(n, 255); }",
            "libraries/Old/extras/broken.cpp": "#error",
            "libraries/Unused/Unused.cpp": "#error",
        }
    )
    assert main(["build", "my lamp", "--libraries", "shelf", "-D", "PIN=2", "-o", "lamp"]) == 0
    assert "more.ino:2: integer overflow" in capsys.readouterr().err

    chip = bench.add(A8434(pins={"ENM": "D2"}))
    with bench.expect("not-modelled"):  # 60 * 1000 is negative on the board
        bench.run(["./lamp", "2ms"])
    assert chip.state == "active"


def test_a_hex_image_runs(files, build, bench):
    build.needs_arduino_core()
    files({"a.ino": "void setup() { analogWrite(2, 255); } void loop() {}"})
    assert main(["build", "a.ino", "--avr", "-o", "a.hex"]) == 0
    chip = bench.add(A8434(pins={"ENM": "D2"}))
    bench.avr("a.hex", mcu="atmega328p").run("2ms")
    assert chip.state == "active"


@pytest.mark.parametrize(
    ("code", "options", "said"),
    [
        ("\n\nvoid setup() { oops(); }", [], "a.ino:3:"),
        ("#include <Absent.h>", [], "no library has Absent.h"),
        ("#include <avr/sleep.h>", [], "a host build has no avr/sleep.h; build the sketch with --avr"),
        ("#include <Client.h>", [], "a host build has no Client.h"),
        ("void setup() { PORTB = 1; }", [], "build it with --avr"),
        ("#ifndef __AVR__\n#error unknown chip\n#endif", [], "build it with --avr"),
        (
            "volatile char big[2040]; void setup() { big[0] = 1; } void loop() {}",
            ["--avr"],
            "more RAM than the Uno",
        ),
        (EMPTY, ["--avr", "--core", "."], "is not Arduino's AVR core"),
        (EMPTY, ["--library", "absent"], "no such folder"),
        (EMPTY, ["--library", "."], "has no header"),
        (EMPTY, ["-D", "1st"], "write NAME"),
        (EMPTY, ["-o", "a.ino"], "name of a source file"),
        (EMPTY, ["-o", "a.hex"], "add --avr"),
        (EMPTY, ["-o", "."], "is a folder"),
    ],
)
def test_a_failure_names_its_cause(files, build, tmp_path, capsys, code, options, said):
    build.needs_arduino_core()
    files({"a.ino": code})
    assert main(["build", "a.ino", "-o", "out", *options]) == 2
    assert said in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.ino", code)]


def test_only_a_regular_file_is_replaced(files, capsys):
    files({"a.ino": EMPTY})
    os.mkfifo("pipe")
    assert main(["build", "a.ino", "-o", "pipe"]) == 2
    assert "only a regular file" in capsys.readouterr().err


def test_the_library_is_the_named_one_or_the_examples_own_or_the_headers_namesake(files, tmp_path):
    files({f"shelf/{name}/{header}": "" for name in ("A", "B", "C") for header in ("B.h", "X.h")})
    files({"shelf/C/examples/demo/demo.ino": "", "alone.ino": ""})

    def chosen(header, sketch, *named):
        groups = find_libraries(find_sketch(tmp_path / sketch), named, [tmp_path / "shelf"])
        return library_for(header, groups).folder.name

    assert chosen("B.h", "alone.ino") == "B"
    assert chosen("B.h", "shelf/C/examples/demo") == "C"
    assert chosen("B.h", "shelf/C/examples/demo", tmp_path / "shelf" / "A") == "A"
    with pytest.raises(InputError, match="choose one with --library"):
        chosen("X.h", "alone.ino")


def test_the_top_of_the_include_folder_holds_only_entry_names():
    entries = [path for folder in ("", "avr", "util") for path in (INCLUDE / folder).glob("*.h")]
    assert {path.name for path in entries if len(path.read_text().splitlines()) > 1} == {"chipdouble.h", "sdkconfig.h"}


@pytest.mark.parametrize(
    ("language", "headers"),
    [
        ("c", "util/delay avr/io avr/interrupt avr/pgmspace util/atomic Arduino WProgram chipdouble/arduino_core"),
        ("c", "chipdouble/stm32_hal chipdouble/stm32_gpio chipdouble/stm32_i2c chipdouble/board"),
        ("c++", "WString Print Stream Wire SPI EEPROM chipdouble/arduino_main chipdouble/arduino_pins"),
    ],
)
def test_the_header_names_compile_without_a_warning(language, headers):
    source = "".join(f"#include <{name}.h>\n" for name in headers.split())
    command = [tool("gcc"), "-x", language, "-fsyntax-only", "-Wall", "-Wextra", "-Werror", f"-I{INCLUDE}", "-"]
    done = subprocess.run(command, input=source, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
