import json
import os
import select
import signal
import subprocess
import sys

import pytest

from support import CHIPDOUBLE, cli, tool

RUN = ("run", "--chip", "MC34844,name=mc,pins.PWM=high")


@pytest.fixture
def write():
    return f"{tool('i2cset')} -y 1 0x76 0x07 0x7f"


def test_the_programs_streams_pass_through_and_the_report_follows(write):
    done = cli(*RUN, "--", "sh", "-c", f"cat; echo said >&2; {write}", input="typed\n")
    assert (done.returncode, done.stdout.split()[:2], done.stderr) == (0, ["typed", "PASS"], "said\n")


def test_json_is_alone_on_standard_output_and_a_long_sleep_is_the_benchs(write):
    done = cli(*RUN, "--json", "--", "sh", "-c", f"echo said; {write}; sleep 600")
    report = json.loads(done.stdout)
    assert (done.stderr, report["duration_ns"] // 10**9) == ("said\n", 600)
    assert report["chips"]["mc"]["outputs"]["I0"]["average_ma"] == pytest.approx(25)


@pytest.mark.parametrize(("end", "told"), [("exit 7", "status 7"), ("ulimit -c 0; kill -SEGV $$", "SIGSEGV")])
def test_a_failed_program_fails_the_run_and_still_gives_a_report(write, tmp_path, end, told):
    done = cli(*RUN, "--report", tmp_path / "report.json", "--", "sh", "-c", f"{write}; {end}")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (done.returncode, told in done.stdout, report["verdict"]) == (1, True, "fail")
    assert report["chips"]["mc"]["registers"]["DPWM"] == 0x7F


def test_a_child_that_outlives_the_run_is_noted_and_does_not_sleep_for_ever(write):
    done = cli(*RUN, "--json", "--", "sh", "-c", f"{write}; sleep 600 & sleep 1")  # it holds our pipe open
    report = json.loads(done.stdout)
    assert (report["duration_ns"] // 10**9, "still running" in report["notes"][0]) == (1, True)


def test_a_program_that_reaches_no_chip_fails():
    done = cli(*RUN, "--", "true")
    assert (done.returncode, "no-activity" in done.stdout) == (1, True)


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--strict",), 1)])
def test_the_real_clock_is_inconclusive(write, options, status):
    done = cli(*RUN, "--json", "--clock", "real", *options, "--", "sh", "-c", write)
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (status, "inconclusive")


@pytest.mark.parametrize("name", ["TERM", "HUP", "USR1"])
def test_a_signal_reaches_the_program_which_can_still_use_the_bench(write, name):
    script = f"trap '{write}; exit' {name}; echo ready; while :; do sleep 1; done"
    command = [CHIPDOUBLE, *RUN, "--json", "--", "sh", "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert run.stderr.readline() == "ready\n"
            run.send_signal(signal.Signals[f"SIG{name}"])
            report = json.loads(run.communicate(timeout=60)[0])
        finally:
            run.kill()
    assert (run.returncode, report["chips"]["mc"]["registers"]["DPWM"]) == (0, 0x7F)


COUNTER = """
import os, signal, smbus2
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
smbus2.SMBus(1).write_byte_data(0x76, 7, 0x7F)
print("ready", flush=True)
signal.sigwait([signal.SIGINT])
print("again", signal.sigtimedwait([signal.SIGINT], 0.3), flush=True)
"""


def test_ctrl_c_on_a_terminal_arrives_once():
    master, terminal = os.openpty()
    command = [tool("setsid"), "--ctty", CHIPDOUBLE, *RUN, "--clock", "real", "--", sys.executable, "-c", COUNTER]

    def read_until(word, seen=b""):
        while word not in seen and select.select([master], [], [], 60)[0]:
            seen += os.read(master, 4096)
        return seen

    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as run:
        try:
            read_until(b"ready")
            os.write(master, b"\x03")
            assert b"again None" in read_until(b"real-clock")
            assert run.wait(60) == 0
        finally:
            run.kill()
            os.close(master)
            os.close(terminal)


def test_no_compiler(tmp_path):
    done = cli(*RUN, "--", tool("true"), env={"PATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)})
    assert (done.returncode, done.stderr.count("\n"), "no C compiler" in done.stderr) == (2, 1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "PROGRAM"),
        (["--", "no-such-program"], "no such program"),
        (["--mhz", "8", "--", "true"], "--mcu"),
        (["sh", "-c", "true"], "put -- before the program"),
    ],
)
def test_bad_input(arguments, message):
    done = cli(*RUN, *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n"), message in done.stderr) == (2, "", 1, True)


def test_an_image_without_its_chip_is_told_of_mcu(tmp_path):
    image = tmp_path / "firmware.hex"
    image.write_text(":00000001FF\n")
    done = cli(*RUN, "--for", "1s", image)
    assert (done.returncode, "--mcu" in done.stderr) == (2, True)
