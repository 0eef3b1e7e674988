"""A replay with no chips: what is on the captured bus, written as a bench file to start from."""

import argparse
import json
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from chipdouble.emulator.cli.capture_options import read_options
from chipdouble.emulator.cli.decode import decoded
from chipdouble.emulator.core import benchfile
from chipdouble.emulator.hosts.census import Fit, Fitter, Traffic, count_traffic
from chipdouble.emulator.reports.data import FORMAT
from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.channels import NoBus, find_bus
from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.i2c.message import Message

_ADVICE = "say what is on the board, with --bench FILE or --chip PART"
_GENERAL_CALL = 0x00
_MOST_NAMED = 8


class _Entry(NamedTuple):
    traffic: Traffic
    fitting: list[str]  # the best first
    tied: list[str]  # the first of those, which the traffic does not tell apart
    contradicted: list[str]  # parts of this address that would have answered otherwise


def suggest_bench(args: argparse.Namespace) -> InputError:
    """Print what the captures have. Gives the error to raise, since nothing has been checked."""
    everything = count_traffic(_messages(path, args) for path in args.captures)
    answered = [traffic for traffic in everything if traffic.answered]
    unanswered = [traffic.address for traffic in everything if not traffic.answered]
    fitter = Fitter()
    entries = [_entry(traffic, fitter.fits(traffic)) for traffic in answered]
    bench = _bench_file(args.captures, entries, unanswered, fitter.never_tried)
    if args.json:
        addresses = [_as_json(entry) for entry in entries]
        print(json.dumps({"format": FORMAT, "addresses": addresses, "unanswered": unanswered, "bench": bench}))
    else:
        print(bench, end="", flush=True)
    if any(entry.fitting for entry in entries):
        return InputError(f"nothing was checked: {_ADVICE}. The output is a bench file to start from")
    return InputError(f"nothing was checked, and no part fits this capture: {_ADVICE}")


def _messages(path: str, args: argparse.Namespace) -> Iterator[Message]:
    with open_capture(path, read_options(args)) as capture:
        if capture.messages is not None:
            yield from capture.messages
            return
        try:
            bus = find_bus(capture, args.scl, args.sda)
        except NoBus as error:
            raise InputError(f"{_ADVICE}. No I²C bus tells what it might be: {error}") from None
        yield from chain.from_iterable(decoded(capture, bus, args))


def _entry(traffic: Traffic, fits: list[Fit]) -> _Entry:
    fitting = [fit.part for fit in fits if not fit.contradicted]
    tied = [fit.part for fit in fits if not fit.contradicted and fit.is_as_good_as(fits[0])]
    return _Entry(traffic, fitting, tied if len(tied) > 1 else [], [fit.part for fit in fits if fit.contradicted])


def _as_json(entry: _Entry) -> dict[str, object]:
    return {
        "address": entry.traffic.address,
        "writes": entry.traffic.writes,
        "reads": entry.traffic.reads,
        "fitting": entry.fitting,
        "tied": entry.tied,
        "contradicted": entry.contradicted,
    }


def _bench_file(captures: list[str], entries: list[_Entry], unanswered: list[int], never_tried: list[str]) -> str:
    lines = [f"# A guess from {_listed(captures)}: check each part against the board.", f"format = {benchfile.FORMAT}"]
    for entry in entries:
        lines += ["", *_comments(entry), *_table(entry)]
    if never_tried and not all(entry.fitting for entry in entries):
        lines += ["", f"# Not tried, for want of a known address: {_listed(never_tried)}"]
    if unanswered:
        lines += ["", f"# Nobody answered: {_listed([f'{address:#04x}' for address in unanswered])}"]
    return "\n".join(lines) + "\n"


def _comments(entry: _Entry) -> list[str]:
    traffic = entry.traffic
    lines = [f"# {traffic.address:#04x}: writes {traffic.writes}, reads {traffic.reads}"]
    if entry.fitting:
        lines.append(f"# Fits, the best first: {_listed(entry.fitting)}")
    elif traffic.address == _GENERAL_CALL:
        lines.append("# This is the general call, and no chip's own address")
    else:
        lines.append("# No part fits")
    if entry.tied:
        lines.append(f"# The traffic does not tell these apart: {_listed(entry.tied)}")
    if entry.contradicted:
        lines.append(f"# Can have this address, but would answer otherwise: {_listed(entry.contradicted)}")
    return lines


def _table(entry: _Entry) -> list[str]:
    if not entry.fitting:
        return []
    address = entry.traffic.address
    return [f"[chips.at_{address:02x}]", f"part = {json.dumps(entry.fitting[0])}", f"address = {address:#04x}"]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return printable(", ".join(names[:_MOST_NAMED])) + more
