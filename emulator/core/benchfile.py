"""Bench files: TOML that says which chips are on the board, how they are wired, and what happens when."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from chipdouble.devices.catalog import find_part
from chipdouble.devices.kit import Chip
from chipdouble.devices.kit import arguments as parse
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.i2c.switches import switches_first
from chipdouble.emulator.core.outside import drive_as_event
from chipdouble.emulator.core.settings import SETTINGS, configure
from chipdouble.protocols.errors import InputError, unknown
from chipdouble.protocols.units import nanoseconds

FORMAT = 1
MAX_BYTES = 1 << 20
MAX_LINE = 1 << 16
_SECTIONS = ("format", "bench", "chips", "gpio", "events")


@contextmanager
def _within(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = raw.decode(encoding, "replace").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def read(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the bench file: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError("a bench file is at most 1 MiB; is this a capture?")
    text = _decode(raw)
    if any(
        len(line) > MAX_LINE or line.partition("=")[0].partition("#")[0].count(".") > 16 for line in text.split("\n")
    ):
        raise InputError("a line is too long, or a key nested too deeply, for a bench file")
    try:
        content = tomllib.loads(text)
        garbled = "\ufffd" in repr(content)  # in a comment it does no harm
    except ValueError as error:
        raise InputError(f"this is not TOML: {error}") from None
    except RecursionError:
        raise InputError("this is nested too deeply for a bench file") from None
    if garbled:
        raise InputError("a name or value is not in UTF-8; save the file as UTF-8")
    return content


def _spelled(given: object, valid: Iterable[str]) -> dict[str, Any]:
    """A table, with its keys in the letter case of the valid ones."""
    names = list(valid)
    folded = {name.casefold(): name for name in names}
    result = {}
    for key, value in parse.table(given).items():
        name = key if key in names else folded.get(key.casefold(), key)
        if name in result:
            raise InputError(f"{name!r} is given twice")
        result[name] = value
    return result


def make_chip(description: object, beside: Path | None = None) -> Chip:
    given = _spelled(description, ["part"])
    if "part" not in given:
        raise InputError('there is no `part`, such as part = "A8434"')
    part = find_part(parse.text(given.pop("part")), beside)
    return part(**_spelled(given, part.declaration.arguments))


def load(board: Board, path: Path, overrides: Mapping[str, object], more_chips: Sequence[Chip] = ()) -> None:
    """`overrides` are settings that win over the file's. Its lines and events may name the nets of `more_chips`."""
    with _within(path):
        content = _spelled(read(path), _SECTIONS)
        if (version := content.get("format", FORMAT)) != FORMAT:
            raise InputError(f"format {version!r} is not known; this release reads format {FORMAT}")
        for section in content:
            if section not in _SECTIONS:
                raise unknown("section", section, _SECTIONS)
        with _within("[bench]"):
            settings = _spelled(content.get("bench", {}), SETTINGS)
            configure(board, {name: value for name, value in settings.items() if name not in overrides})
        configure(board, {"gpio": content.get("gpio", {})})
        configure(board, overrides)
        with _within("[chips]"):
            descriptions = parse.table(content.get("chips", {}))
        if not (descriptions or more_chips):
            raise InputError('there is no chip: add a table such as [chips.backlight] with part = "A8434"')
        chips = {}
        for name, description in descriptions.items():
            with _within(f"[chips.{name}]"):
                chips[parse.text(name)] = make_chip(description, path.parent)
        by_bus = sorted(chips.items(), key=lambda pair: getattr(pair[1], "bus", 1) != 1)  # bus 1 gets SCL and SDA
        for name, chip in switches_first(by_bus):
            with _within(f"[chips.{name}]"):
                board.add(chip, name)
        for chip in more_chips:
            board.add(chip)
        with _within("[gpio]"):
            for net in board.gpio.values():
                board.net(net)
        events = content.get("events", [])
        if not isinstance(events, list):
            raise InputError("events are a list: write [[events]] above each")
        for n, event in enumerate(events, 1):
            with _within(f"event {n}"):
                _schedule(board, n, event)
    board.clock.advance(board.clock.now)


def _schedule(board: Board, number: int, description: object) -> None:
    event = _spelled(description, ("at", "chip", "fault", "bus", "net", "level"))
    if "at" not in event:
        raise InputError('there is no time, such as at = "10ms"')
    when = nanoseconds(event.pop("at"))
    board.events.schedule(when, _action(board, event), required=f"event {number}")


def _action(board: Board, event: dict[str, Any]) -> Callable[[], None]:
    if "fault" in event:
        from chipdouble.emulator.core.named_faults import any_fault

        return any_fault(board, event.pop("fault"), event)
    if "net" in event:
        net = board.net(parse.text(event.pop("net")))
        level = parse.integer(0, 1)(event.pop("level", None))
        if event:
            raise unknown("key", next(iter(event)), ("at", "net", "level"))
        return partial(drive_as_event, board, net, level)
    if "chip" not in event and len(board.seats) > 1:
        raise InputError("an event names a `chip` to change, a `fault` or a `net`")
    if (name := parse.text(event.pop("chip", next(iter(board.seats))))) not in board.seats:
        raise unknown("chip", name, board.seats)
    chip = board.seats[name].chip
    changes = _spelled(event, [*chip.declaration.arguments, *chip.channels])
    if not chip.mount.parse_changes(changes):
        raise InputError("it changes nothing: add a key such as vin = 2.4")
    return partial(chip.set, **changes)


def chips_of_options(options: Iterable[str]) -> list[Chip]:
    """Those of the `--chip` options, in an order in which they can be added."""
    chips = [make_chip(parse_chip_option(option)) for option in options]
    return [chip for _, chip in switches_first([(chip.name or chip.part, chip) for chip in chips])]


def parse_chip_option(option: str) -> dict[str, Any]:
    """`PART[,key=value...]`, where a dotted key reaches into a table: `pins.ENM=D0`."""
    part, *pairs = option.split(",")
    description: dict[str, Any] = {"part": part}
    for pair in pairs:
        key, equals, value = (word.strip() for word in pair.partition("="))
        if not equals:
            raise InputError(f"--chip {option}: {pair!r} is not key=value")
        table, dot, entry = key.partition(".")
        if dot and isinstance(description.setdefault(table, {}), dict):
            description[table][entry] = value
        elif table in description:
            raise InputError(f"--chip {option}: {table!r} is given twice")
        else:
            description[key] = value
    return description
