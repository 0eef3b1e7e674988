"""The public interface for writing a part. The built-in parts use nothing else."""

from importlib import import_module
from typing import TYPE_CHECKING

from chipdouble.devices.kit.arguments import Argument, Figure, boolean, i2c_address, integer, optional
from chipdouble.devices.kit.chip import HIGH, LOW, Chip
from chipdouble.devices.kit.conditions import outside
from chipdouble.devices.kit.declaration import State
from chipdouble.devices.kit.face import Value
from chipdouble.devices.kit.i2c import Answer, Bid, Bits, I2CChip
from chipdouble.devices.kit.picture import Picture
from chipdouble.devices.kit.registers import RegisterMap
from chipdouble.devices.kit.sensed import Sensed, Temperature, quantise
from chipdouble.devices.kit.signals import Pixels, Text, Volts
from chipdouble.devices.kit.socket import Drive
from chipdouble.devices.kit.supply import Supply
from chipdouble.devices.kit.two_way import Port, TwoWayPins
from chipdouble.devices.kit.wave import Wave
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.findings import Limit, Rule
from chipdouble.protocols.i2c.message import End
from chipdouble.protocols.pwm.meter import PwmMeter
from chipdouble.protocols.pwm.timing import PwmTiming
from chipdouble.protocols.timing.gauge import Gauge
from chipdouble.protocols.timing.leeway import wait_is_undecided
from chipdouble.protocols.units import MS, NEVER, US, S, format_time, hertz, nanoseconds, number, ohms, volts

if TYPE_CHECKING:
    from chipdouble.devices.kit.blinker import Blink, Blinker
    from chipdouble.devices.kit.board import Comparator, LedDriver
    from chipdouble.devices.kit.converter import Converter
    from chipdouble.devices.kit.curve import Curve
    from chipdouble.devices.kit.memory_target import MemoryTarget
    from chipdouble.devices.kit.on_demand import OnDemandConverter
    from chipdouble.devices.kit.onewire.chip import OneWireChip
    from chipdouble.devices.kit.onewire.link import Interrupted, Steps
    from chipdouble.devices.kit.powered import PoweredChip
    from chipdouble.devices.kit.register_table import (
        ClearOnly,
        ClearOnRead,
        Fixed,
        ReadOnly,
        Register,
        RegisterTable,
        Reserved,
        Result,
        SelfClearing,
        Undefined,
        Write,
    )
    from chipdouble.devices.kit.register_target import RegisterTarget
    from chipdouble.devices.kit.reset_pin import ResetPin
    from chipdouble.devices.kit.strip import add_pixel_leds
    from chipdouble.devices.kit.target import I2CTarget, address_among
    from chipdouble.protocols.codes.code import BitCode, Width
    from chipdouble.protocols.codes.frames import Frame, FrameReader
    from chipdouble.protocols.codes.words import WordCode, WordReader
    from chipdouble.protocols.onewire.crc import crc8, inverted_crc16
    from chipdouble.protocols.onewire.timing import OVERDRIVE, SlotTiming
    from chipdouble.protocols.pulses.absolute import AbsolutePulses
    from chipdouble.protocols.pulses.relative import RelativePulses
    from chipdouble.protocols.pulses.timing import BurstTiming, PulseTiming
    from chipdouble.protocols.replies.engine import TimedReply
    from chipdouble.protocols.replies.timing import ReplyShape, ReplyTiming
else:  # only some parts pay for these, and for construct
    _HOMES = {
        "Converter": "devices.kit.converter",
        "OneWireChip": "devices.kit.onewire.chip",
        "Interrupted": "devices.kit.onewire.link",
        "Steps": "devices.kit.onewire.link",
        "PoweredChip": "devices.kit.powered",
        "I2CTarget": "devices.kit.target",
        "MemoryTarget": "devices.kit.memory_target",
        "address_among": "devices.kit.target",
        "crc8": "protocols.onewire.crc",
        "inverted_crc16": "protocols.onewire.crc",
        "OVERDRIVE": "protocols.onewire.timing",
        "SlotTiming": "protocols.onewire.timing",
        "Blink": "devices.kit.blinker",
        "Blinker": "devices.kit.blinker",
        "Comparator": "devices.kit.board",
        "LedDriver": "devices.kit.board",
        "Curve": "devices.kit.curve",
        "OnDemandConverter": "devices.kit.on_demand",
        "ClearOnly": "devices.kit.register_table",
        "ClearOnRead": "devices.kit.register_table",
        "Fixed": "devices.kit.register_table",
        "ReadOnly": "devices.kit.register_table",
        "Register": "devices.kit.register_table",
        "RegisterTable": "devices.kit.register_table",
        "Reserved": "devices.kit.register_table",
        "Result": "devices.kit.register_table",
        "SelfClearing": "devices.kit.register_table",
        "Undefined": "devices.kit.register_table",
        "Write": "devices.kit.register_table",
        "RegisterTarget": "devices.kit.register_target",
        "ResetPin": "devices.kit.reset_pin",
        "add_pixel_leds": "devices.kit.strip",
        "BitCode": "protocols.codes.code",
        "Width": "protocols.codes.code",
        "Frame": "protocols.codes.frames",
        "FrameReader": "protocols.codes.frames",
        "WordCode": "protocols.codes.words",
        "WordReader": "protocols.codes.words",
        "AbsolutePulses": "protocols.pulses.absolute",
        "RelativePulses": "protocols.pulses.relative",
        "BurstTiming": "protocols.pulses.timing",
        "PulseTiming": "protocols.pulses.timing",
        "TimedReply": "protocols.replies.engine",
        "ReplyShape": "protocols.replies.timing",
        "ReplyTiming": "protocols.replies.timing",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"chipdouble.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "HIGH",
    "LOW",
    "MS",
    "NEVER",
    "OVERDRIVE",
    "US",
    "AbsolutePulses",
    "Answer",
    "Argument",
    "Bid",
    "BitCode",
    "Bits",
    "Blink",
    "Blinker",
    "BurstTiming",
    "Chip",
    "ClearOnRead",
    "ClearOnly",
    "Comparator",
    "Converter",
    "Curve",
    "Drive",
    "End",
    "Figure",
    "Fixed",
    "Frame",
    "FrameReader",
    "Gauge",
    "I2CChip",
    "I2CTarget",
    "InputError",
    "Interrupted",
    "LedDriver",
    "Limit",
    "MemoryTarget",
    "OnDemandConverter",
    "OneWireChip",
    "Picture",
    "Pixels",
    "Port",
    "PoweredChip",
    "PulseTiming",
    "PwmMeter",
    "PwmTiming",
    "ReadOnly",
    "Register",
    "RegisterMap",
    "RegisterTable",
    "RegisterTarget",
    "RelativePulses",
    "ReplyShape",
    "ReplyTiming",
    "Reserved",
    "ResetPin",
    "Result",
    "Rule",
    "S",
    "SelfClearing",
    "Sensed",
    "SlotTiming",
    "State",
    "Steps",
    "Supply",
    "Temperature",
    "Text",
    "TimedReply",
    "TwoWayPins",
    "Undefined",
    "Value",
    "Volts",
    "Wave",
    "Width",
    "WordCode",
    "WordReader",
    "Write",
    "add_pixel_leds",
    "address_among",
    "boolean",
    "crc8",
    "format_time",
    "hertz",
    "i2c_address",
    "integer",
    "inverted_crc16",
    "nanoseconds",
    "number",
    "ohms",
    "optional",
    "outside",
    "quantise",
    "volts",
    "wait_is_undecided",
]
