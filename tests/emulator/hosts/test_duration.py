"""`--for` and `bench.run(duration=...)` end any program."""

import json
import subprocess
import sys

import pytest

from chipdouble.devices import A8434
from chipdouble.emulator import InputError
from chipdouble.emulator.hosts import scheduler
from chipdouble.emulator.linux.preload import observer
from chipdouble.protocols.units import MS, S
from support import cli, tool

SPEAKER = """import os, socket
link = socket.socket(socket.AF_UNIX)
link.connect(os.environ["CHIPDOUBLE_SOCKET"])
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(observer, "SPINNING_NS", 100 * MS)
    monkeypatch.setattr(observer, "_RESTLESS_NS", 200 * MS)
    monkeypatch.setattr(scheduler, "_IDLE_NS", 100 * MS)
    monkeypatch.setattr(scheduler, "_SPINS_FOR_GOOD_NS", 300 * MS)


@pytest.mark.parametrize(
    ("command", "duration_ns"),
    [
        (["sh", "-c", "while :; do sleep 0.7; done"], 3 * S),
        (["sleep", "infinity"], 3600 * S),
        (["sh", "-c", "kill -STOP $$"], 3600 * S),
        (["sh", "-c", "while :; do :; done"], 50 * MS),
        (["sh", "-c", "while :; do /bin/true; done"], 50 * MS),
        ([sys.executable, "-c", SPEAKER + "link.send(b'wait 1h\\n'); link.recv(9)"], 3 * S),
        ([sys.executable, "-c", SPEAKER + "while True: link.send(b'echo a\\n'); link.recv(9)"], 50 * MS),
    ],
    ids=["sleeps", "sleeps-for-ever", "waits-for-nothing", "spins", "starts-children", "long-wait", "chatters"],
)
def test_the_run_ends_on_time(bench, command, duration_ns):
    bench.wait("1s")
    done = bench.run(command, duration=f"{duration_ns}ns", timeout=60)
    assert (done.returncode, bench.now_ns, bench.findings) == (0, S + duration_ns, [])


def test_a_spin_that_is_not_followed_to_the_end_is_a_finding(bench):
    with bench.expect("not-modelled"):
        bench.run(["sh", "-c", "while :; do :; done"], duration="1h", timeout=60)
    assert bench.now_ns == 3600 * S


def test_on_the_real_clock(bench):
    with bench.expect("real-clock"):
        bench.run(["sleep", "600"], duration="50ms", clock="real", timeout=60)
    assert bench.now_ns == 50 * MS


def test_a_program_that_ends_sooner_keeps_its_status_and_output(bench):
    done = bench.run(["sh", "-c", "sleep 1; echo a; exit 3"], duration="1h", check=False)
    assert (done.returncode, done.stdout, bench.now_ns) == (3, "a\n", S)


@pytest.mark.parametrize(("script", "ended_s"), [("while :; do sleep 1; done", 5), ("sleep 2", 2)])
def test_a_daemon_has_the_rest_of_the_time(bench, script, ended_s):
    done = bench.run(["sh", "-c", f"{script} &"], duration="5s", timeout=60)
    assert (done.returncode, bench.now_ns, bench.report()["notes"]) == (0, ended_s * S, [])


@pytest.mark.parametrize(
    ("end", "duration", "rules"),
    [
        ("kill -SEGV $$", "5s", ["program-failed"]),
        ("exit 1", "5s", ["not-modelled"]),
        ("kill -TERM $$", "5s", []),
        ("kill -ABRT $$", None, ["program-failed"]),
        ("exit 1", None, []),
    ],
)
def test_how_a_daemon_ends_is_judged(bench, tmp_path, end, duration, rules):
    script = f"(sh -c 'sleep 1; {end}' &); sleep {0 if duration else 2}"
    assert bench.run(["sh", "-c", script], duration=duration, cwd=tmp_path, timeout=60).returncode == 0
    assert [finding.rule for finding in bench.findings] == rules
    bench.allow(*rules)


@pytest.mark.parametrize(
    "command",
    [
        [sys.executable, "-Sc", "import time; print('a'); time.sleep(9)"],
        ["sh", "-c", "(echo a; sleep 9) | grep a"],
    ],
)
def test_what_the_program_had_buffered_is_not_lost(bench, monkeypatch, command):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    assert bench.run(command, duration="1s", timeout=60).stdout == "a\n"


def test_output_up_to_the_end_is_kept_and_nothing_after_it(bench):
    assert bench.run(["sh", "-c", "for n in 1 2 3 4; do echo $n; sleep 1; done"], duration="2s").stdout == "1\n2\n"


@pytest.mark.parametrize(("duration", "message"), [("0s", "no time"), ("soon", "soon"), ("400000h", "years")])
def test_bad_durations(bench, duration, message):
    with pytest.raises(InputError, match=message):
        bench.run(["true"], duration=duration)


def test_the_command():
    script = f"while :; do {tool('i2cset')} -y 1 0x40 0 0x21; sleep 1; done"
    done = cli("run", "--chip", "PCA9685", "--json", "--for", "3s", "--", "sh", "-c", script)
    assert (done.returncode, json.loads(done.stdout)["duration_ns"]) == (0, 3 * S)


def test_a_timeout_breaks_into_a_long_wait(bench):
    bench.add(A8434())
    bench.allow("low-too-long", "first-high-too-short")
    program = SPEAKER + "link.send(b'pwm ENM 20kHz 0.5\\nwait 1h\\n'); link.recv(9); link.recv(9)"
    with pytest.raises(subprocess.TimeoutExpired):
        bench.run([sys.executable, "-c", program], timeout=0.5)
    assert bench.now_ns < 3600 * S
