"""Collecting and checking what a part's class declares, when the class is defined."""

import re
from collections.abc import Mapping, Sequence
from inspect import CO_VARARGS, CO_VARKEYWORDS, signature
from types import FunctionType, MethodDescriptorType, WrapperDescriptorType
from typing import Any, Literal, Protocol, runtime_checkable

from chipdouble.devices.kit.arguments import Argument, Figure
from chipdouble.devices.kit.registers import RegisterMap
from chipdouble.devices.kit.sensed import Sensed
from chipdouble.devices.kit.signals import Declared
from chipdouble.devices.kit.supply import Supply
from chipdouble.devices.kit.two_way import TwoWayPins
from chipdouble.protocols.errors import InputError, unknown
from chipdouble.protocols.findings import Rule

State = Literal["unpowered", "shutdown", "standby", "starting", "active", "fault"]

_INSTANCE_NAMES = ("outputs", "fields", "sample_ns")
_DECLARED = (Argument, Figure, Rule, TwoWayPins, Declared)
_METHODS = (FunctionType, WrapperDescriptorType, MethodDescriptorType, classmethod, property)
_READ_ONLY = ("state", "registers", "values")


class Declaration:
    every_rule_name: set[str] = set()
    """Of all the parts defined so far, so that a test can name a rule before it adds the chip."""

    def __init__(self, cls: type[Any], abstract: bool) -> None:
        self.abstract = abstract
        self.part: str = cls.part
        self.channels: Sequence[str] = cls.channels
        self.register_map: RegisterMap = cls.register_map
        self._aliases = cls.pin_aliases
        attributes: dict[str, Any] = {}
        for base in reversed(cls.__mro__):
            for name, value in vars(base).items():
                if name in attributes or name in _INSTANCE_NAMES:
                    self._check_override(cls, name, attributes.get(name), value)
                attributes[name] = value
        # A part's own arguments come before those that every part has.
        order = {name: None for base in cls.__mro__ for name in vars(base)}
        data = [name for name in order if not isinstance(attributes[name], _METHODS)]
        self.arguments: dict[str, Argument[Any]] = {
            name: attributes[name] for name in data if isinstance(attributes[name], Argument)
        }
        self.figures: dict[str, Figure[Any]] = {k: v for k, v in attributes.items() if isinstance(v, Figure)}
        self.sensed = {name: value for name, value in self.arguments.items() if isinstance(value, Sensed)}
        self.two_way = {name: value for name, value in attributes.items() if isinstance(value, TwoWayPins)}
        self.signals = {name: value for name, value in attributes.items() if isinstance(value, Declared)}
        self.two_way_pins = {pin: pins for pins in self.two_way.values() for pin in pins.names}
        self.rules = [rule for name in data for rule in _rules(attributes[name])]
        self.rule_names = {rule.name for rule in self.rules}
        try:
            self._check_tables(cls)
            self.pins = [*cls.inputs, *cls.open_drain, *cls.push_pull, *self.two_way_pins, *cls.bus_pins]
            self._check_names()
            if not abstract:
                self._check_part(cls)
        except InputError as error:
            raise InputError(f"class {cls.__name__}: {error}") from None
        self.every_rule_name |= self.rule_names

    @staticmethod
    def _check_override(cls: type, name: str, old: object, new: object) -> None:
        if isinstance(new, _DECLARED) and (name in _INSTANCE_NAMES or callable(old)):
            raise InputError(f"class {cls.__name__}: the name {name!r} is taken by Chip")
        is_public = not name.startswith("_")
        if is_public and isinstance(old, FunctionType) and isinstance(new, FunctionType) and not _fits(new, old):
            raise InputError(f"class {cls.__name__}: {name} takes ({', '.join(signature(old).parameters)})")
        if name in _READ_ONLY and old is not None:
            raise InputError(f"class {cls.__name__}: {name!r} is Chip's; see show, register_map and measure")
        if name in _INSTANCE_NAMES:
            raise InputError(f"class {cls.__name__}: {name!r} is Chip's; see channels and register_map")
        if isinstance(old, Argument) and not isinstance(new, Argument):
            raise InputError(f"class {cls.__name__}: {name!r} is an argument, so it must be declared as an Argument")

    @staticmethod
    def _check_tables(cls: type[Any]) -> None:
        if not isinstance(cls.inputs, Mapping) or not all(rest in (0, 1) for rest in cls.inputs.values()):
            raise InputError("`inputs` maps each pin to the level at which it rests, LOW or HIGH")
        for table in ("channels", "open_drain", "push_pull", "assumptions"):
            value = getattr(cls, table)
            if not isinstance(value, list | tuple) or not all(isinstance(item, str) for item in value):
                raise InputError(f"`{table}` is a list or tuple of strings")
        if not isinstance(cls.register_map, RegisterMap):
            raise InputError("`register_map` is a RegisterMap")

    def _check_names(self) -> None:
        outputs = [*self.channels, *(signal.name for signal in self.signals.values()), *self.two_way_pins]
        for kind, names in (("pin", self.pins), ("channel", outputs)):
            for name in names:
                if not isinstance(name, str) or not re.fullmatch(r"\w+", name):
                    raise InputError(f"a {kind}'s name is letters, digits and underscores, not {name!r}")
                if names.count(name) > 1:
                    raise InputError(f"the {kind} {name!r} is declared twice")
        for pin in self._aliases.values():
            if pin not in self.pins:
                raise unknown("pin in pin_aliases", pin, self.pins)

    def _check_part(self, cls: type[Any]) -> None:
        if (self.sensed or self.two_way) and not isinstance(self.arguments.get("vin"), Supply):
            raise InputError("sensed inputs and two-way pins need a PoweredChip, with `vin = Supply(...)`")
        if not isinstance(getattr(cls, "datasheet", None), str) or not cls.datasheet.strip():
            raise InputError("`datasheet` must name the document that its findings cite")
        if cls.channels and cls.update.__qualname__ == "Chip.update":
            raise InputError("a part with channels needs an `update` method that shows them")
        if cls.bus_pins and "address" not in dir(cls):
            raise InputError("an I²C part needs `address = Argument(i2c_address, ...)`")

    def argument(self, name: str) -> Argument[Any]:
        if name not in self.arguments:
            raise unknown(f"{self.part} argument", name, self.arguments)
        return self.arguments[name]

    def figure(self, name: str) -> Figure[Any]:
        if name not in self.figures:
            raise unknown("figure", name, self.figures)
        return self.figures[name]

    def pin(self, name: str) -> str:
        spellings = {pin: pin for pin in self.pins} | dict(self._aliases)
        folded = {spelling.casefold(): pin for spelling, pin in spellings.items()}
        if pin := spellings.get(name) or folded.get(name.casefold()):
            return str(pin)
        raise unknown("pin", name, self.pins)


def _fits(new: FunctionType, old: FunctionType) -> bool:
    """Whether it takes the other's arguments. Nearly always the two lists are plainly the same."""
    if _plain_parameters(new) is not None and _plain_parameters(new) == _plain_parameters(old):
        return True
    try:
        signature(new).bind(*signature(old).parameters)
    except TypeError:
        return False
    return True


def _plain_parameters(function: FunctionType) -> int | None:
    """How many it has, if all are positional and it wraps no other function."""
    code = function.__code__
    has_others = code.co_kwonlyargcount or code.co_flags & (CO_VARARGS | CO_VARKEYWORDS) or vars(function)
    return None if has_others else code.co_argcount


@runtime_checkable
class _WithRules(Protocol):
    """A declaration that brings its own, such as a supply or a pin's timing."""

    def rules(self) -> list[Rule]: ...


def _rules(value: object) -> list[Rule]:
    if hasattr(type(value), "rules") and isinstance(value, _WithRules):
        return value.rules()
    values = value if isinstance(value, list | tuple) else [value]
    return [rule for rule in values if isinstance(rule, Rule)]
