#!/usr/bin/env python3
"""What the HTML and VCD reports of a long run cost, against the run itself.

A fresh process makes 100,000 smbus2 writes to an MC34844, each of which changes its outputs, and then writes both
reports. Times are CPU time, and each keeps its best of three processes. Memory is a process's peak resident size, with
the run's own. The exit status is 1 if a target is missed.
"""

import multiprocessing
import resource
import sys
import tempfile
from pathlib import Path
from time import process_time
from typing import NamedTuple

from smbus2 import SMBus

from chipdouble.devices import MC34844
from chipdouble.emulator import Bench

WRITES = 100_000
ROUNDS = 3
ADDRESS = 0x76
DPWM = 0x07
MOST_RATIO = 1
MOST_MB = 200


class Cost(NamedTuple):
    run_s: float
    html_s: float
    vcd_s: float
    megabytes: float


def measure() -> Cost:
    began = process_time()
    bench = Bench()
    bench.add(MC34844(pins={"PWM": "high"}))
    with bench.patched(), SMBus(1) as bus:
        for n in range(WRITES):
            bus.write_byte_data(ADDRESS, DPWM, 128 + n % 128)
    ran = process_time()
    with tempfile.TemporaryDirectory() as folder:
        bench.write_report(Path(folder, "report.html"))
        paged = process_time()
        bench.write_report(Path(folder, "report.vcd"))
        dumped = process_time()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return Cost(ran - began, paged - ran, dumped - paged, megabytes)


def main() -> int:
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        costs = [pool.apply(measure) for _ in range(ROUNDS)]
    best = Cost(*map(min, zip(*costs, strict=True)))
    ratio = (best.html_s + best.vcd_s) / best.run_s
    megabytes = max(cost.megabytes for cost in costs)
    print(f"{WRITES:,} writes {best.run_s:.2f} s, HTML {best.html_s:.2f} s, VCD {best.vcd_s:.2f} s")
    targets = {
        f"both reports take {ratio:.2f} of the run's time, at most {MOST_RATIO}": ratio <= MOST_RATIO,
        f"peak memory {megabytes:.0f} MB, at most {MOST_MB} MB": megabytes <= MOST_MB,
    }
    for target, met in targets.items():
        print("met   " if met else "MISSED", target)
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
