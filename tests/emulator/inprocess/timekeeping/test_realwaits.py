"""A wait that the bench cannot follow is a finding while a chip is timing something."""

import ctypes
import os
import select
import subprocess
import threading
import time

import pytest

from chipdouble.devices import CAT4004
from chipdouble.emulator.inprocess.timekeeping import real

LIBC = ctypes.CDLL(None)


def compute():
    sum(range(1_000_000))


def watch_processor_time():
    for _ in range(100):
        time.process_time()


def in_a_low(bench, work):
    bench.add(CAT4004(rset="3.96k"))
    en = bench.pin("EN")
    en.high()
    time.sleep(0.001)
    en.low()
    time.sleep(1e-6)
    work()
    en.high()
    return [(finding.rule, finding.severity, finding.chip) for finding in bench.findings]


@pytest.mark.parametrize(
    "wait",
    [lambda: LIBC.usleep(50_000), lambda: subprocess.run(["sleep", "0.05"]), watch_processor_time],
    ids=["c-library", "child", "processor-time"],
)
def test_a_real_wait_in_a_pulse_is_a_finding(bench, wait):
    assert in_a_low(bench, wait) == [("real-wait", "inconclusive", "CAT4004")]


def test_also_in_a_thread(bench):
    found = []
    thread = threading.Thread(target=lambda: found.extend(in_a_low(bench, lambda: LIBC.usleep(500_000))))
    thread.start()
    thread.join()
    assert found == [("real-wait", "inconclusive", "CAT4004")]


def test_computing_is_none(bench):
    assert in_a_low(bench, compute) == []


def test_nor_is_a_stop_of_the_whole_process(bench):
    script = f"read line; kill -STOP {os.getpid()}; sleep 0.05; kill -CONT {os.getpid()}; echo"
    with subprocess.Popen(["sh", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as shell:
        os.set_blocking(shell.stdout.fileno(), False)

        def be_stopped():
            shell.stdin.write(b"\n")
            while not shell.stdout.read(1):
                compute()

        assert in_a_low(bench, be_stopped) == []


def test_nor_is_time_that_a_hypervisor_takes_while_a_waiting_thread_looks_on(bench, monkeypatch):
    """Linux counts it neither as running nor as queued. Each reading of /proc hands that thread the interpreter."""
    now_ns = real.now_ns
    usage = real.Meters.usage
    monkeypatch.setattr("chipdouble.emulator.inprocess.timekeeping.turns.LOOK_EVERY_NS", 60 * 10**9)
    monkeypatch.setattr(real.Meters, "usage", lambda *arguments: LIBC.usleep(10) or usage(*arguments))
    done = threading.Event()
    thread = threading.Thread(target=done.wait)
    thread.start()
    while not real.is_asleep(thread.native_id):
        LIBC.usleep(1000)
    found = in_a_low(bench, lambda: monkeypatch.setattr(real, "now_ns", lambda: now_ns() + 30_000_000))
    done.set()
    thread.join()
    assert found == []


def test_nor_is_a_real_wait_while_no_chip_is_timing_anything(bench):
    bench.add(CAT4004(rset="3.96k"))
    bench.pin("EN").high()
    time.sleep(1)
    LIBC.usleep(5000)
    bench.pin("EN").low()
    assert bench.findings == []


def test_a_timeout_that_stops_waiting_for_another_process_is_a_finding(bench, monkeypatch):
    monkeypatch.setattr("chipdouble.emulator.inprocess.timekeeping.outsiders._FOR_A_CALL_NS", 20_000_000)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert select.select([child.stdout], [], [], 3600) == ([], [], [])
    assert [(finding.rule, finding.chip) for finding in bench.findings] == [("real-wait", "bench")]
