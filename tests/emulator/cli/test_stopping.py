"""A command that is stopped ends soon, and leaves no process, folder or draft."""

import fcntl
import json
import os
import signal
import subprocess
import sys
import termios
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from support import CHIPDOUBLE, eventually, tool

PATIENCE_S = 20  # for a loaded machine; what is stopped here would otherwise run for minutes


def processes_in(folder):
    """Those that were started with this temporary folder, or one inside it."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if f"TMPDIR={folder}".encode() in path.read_bytes():
                found.append(int(path.parent.name))
    return found


@pytest.fixture
def scratch(tmp_path):
    (folder := tmp_path / "scratch").mkdir()
    yield folder
    for process in processes_in(folder):
        os.kill(process, signal.SIGKILL)


@contextmanager
def started(scratch, *words, **env):
    """Afterwards, the command must have ended and cleared up."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"TMPDIR": str(scratch)} | env
    with subprocess.Popen([CHIPDOUBLE, *words], cwd=scratch, env=environment, process_group=0, **options) as command:
        try:
            yield command
            command.wait(PATIENCE_S)
            eventually(lambda: not processes_in(scratch))
            assert "Traceback" not in command.stderr.read()
        finally:
            command.kill()
    assert [path for path in scratch.rglob("*") if path.is_file() or path.name.startswith("chipdouble-")] == []


LONG_WAIT = """import os, signal, socket
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
link = socket.socket(socket.AF_UNIX)
link.connect(os.environ["CHIPDOUBLE_SOCKET"])
link.send(b"pwm ENM 20kHz 0.5\\n")
link.recv(9)
link.send(b"wait 1h\\n")
os.write(1, b"\\n")  # print would read the clock, and so queue behind the wait
link.recv(9)"""


@pytest.mark.parametrize(("number", "cause"), [(signal.SIGINT, "SIGINT"), (signal.SIGTERM, "SIGKILL")])
def test_a_run_in_a_long_wait_ends_with_a_report_even_if_the_program_would_not(scratch, number, cause):
    with started(scratch, "run", "--chip", "A8434", "--json", "--", sys.executable, "-c", LONG_WAIT) as run:
        run.stderr.readline()
        run.send_signal(number)
        run.wait(PATIENCE_S)
        report = run.stdout.read()
    assert (run.returncode, cause in json.dumps(json.loads(report)["findings"])) == (1, True)


def test_a_long_transfer_is_cut_short_with_a_report(scratch):
    program = LONG_WAIT.replace('b"wait 1h\\n"', 'b"speed 1Hz\\nread 0x50 8192\\n"')
    with started(scratch, "run", "--chip", "A8434", "--chip", "24C02", "--", sys.executable, "-c", program) as run:
        run.stdout.readline()
        run.terminate()
        report = run.stdout.read()
    assert (run.returncode, "was cut short by SIGTERM" in report) == (-signal.SIGTERM, True)


def test_a_run_whose_report_nobody_reads_ends_all_the_same(scratch):
    with started(scratch, "run", "--chip", "A8434", "--", "yes") as run:
        room = fcntl.fcntl(run.stdout, fcntl.F_GETPIPE_SZ)
        eventually(lambda: int.from_bytes(fcntl.ioctl(run.stdout, termios.FIONREAD, bytes(4)), sys.byteorder) == room)
        run.send_signal(signal.SIGINT)
    assert run.returncode == 130


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_the_program_and_its_daemons_die_with_chipdouble(scratch, kill):
    script = f"({tool('setsid')} sh -c 'echo ready; exec sleep infinity' &); while :; do sleep 1; done"
    with started(scratch, "run", "--chip", "A8434", "--", "sh", "-c", script) as run:
        run.stdout.readline()
        kill(run.pid, signal.SIGKILL)


def test_bench_run_leaves_no_daemon(bench, scratch):
    script = f"({tool('setsid')} sh -c 'sleep 600 & sleep 600' &); sleep 1"
    bench.run(["sh", "-c", script], env={"TMPDIR": str(scratch)})
    assert processes_in(scratch) == []


def test_the_first_build(scratch, tmp_path):
    (compiler := tmp_path / "slow-cc").write_text('#!/bin/sh\nsleep 600 &\ntouch "$TMPDIR/pass.s"\nwait\n')
    compiler.chmod(0o700)
    with started(scratch, "run", "--chip", "A8434", "--", "true", CC=str(compiler), XDG_CACHE_HOME=str(scratch)) as run:
        eventually(lambda: list(scratch.rglob("pass.s")))
        run.terminate()
    assert run.returncode == -signal.SIGTERM


@pytest.mark.parametrize(
    ("kill", "number", "status"),
    [(os.kill, signal.SIGTERM, -15), (os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)],
)
def test_a_replay_and_its_workers(scratch, tmp_path, kill, number, status):
    os.mkfifo(capture := tmp_path / "endless.vcd")
    words = ["replay", capture, capture, capture, "--chip", "A8434", "--report", "report.html"]
    with started(scratch, *words) as replay, capture.open("w"):
        kill(replay.pid, number)
        replay.wait(PATIENCE_S)
        eventually(lambda: not processes_in(scratch))
    assert replay.returncode == status


def test_a_decode(scratch, tmp_path):
    os.mkfifo(capture := tmp_path / "endless.vcd")
    with started(scratch, "decode", capture) as decode, capture.open("w"):
        decode.terminate()
        decode.wait(PATIENCE_S)
    assert decode.returncode == -signal.SIGTERM
