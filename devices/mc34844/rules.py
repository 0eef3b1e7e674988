"""The rules and assumptions that both parts share."""

from chipdouble.devices.kit import Limit, Rule
from chipdouble.devices.mc34844.tables import TABLE

BUS = "I²C Bus Specification"

EARLY_COMMAND = Limit("early-command", "the first command's wait", "Boost", minimum="5ms")
EARLY_AFTER_VIN = Limit(
    "early-command",
    "t_RST",
    TABLE,
    minimum="100ms",
    severity="warning",
    summary="With the EN pin low, a command within 100 ms of VIN",
)
EARLY_AFTER_EN = Limit(
    "early-command",
    "the first command's wait",
    "Boost and Operating Modes",
    minimum="5ms",
    severity="warning",
    summary="A command within 5 ms of EN's rise, on a bus that has been idle since power-up",
)
SHORT_FRAME = Rule("short-frame", "A register without a value", BUS)
LONG_FRAME = Rule("long-frame", "More than one register and one value in a message", BUS)
UNKNOWN_REGISTER = Rule("unknown-register", "A write to a register that does not exist", "Write Registers")
READ_UNSUPPORTED = Rule("read-unsupported", "A read; the part can only be written", BUS)
LOCKED_REGISTER = Rule("locked-register", "BST is changed after the boost has started", "Boost")
RESERVED_VALUE = Rule("reserved-value", "OVP code 0 or 1", "Over-voltage Protection table")
LOCKED_OUT = Rule("locked-out", "SETI2C is set with the EN pin low", "Operation Current Consumption Modes", "warning")
SUPPLY_RANGE = Rule(
    "supply-range", "VIN outside 7 to 28 V, or RISET too small for PIN and NIN together", TABLE, "warning"
)
FPWM_RANGE = Rule(
    "pwm-frequency", "FPWM outside 768 to 192,000 while lit, for over 10 ms or at the end", TABLE, "warning"
)
OVP_TOO_LOW = Rule("ovp-too-low", "A string needs more than the OVP level", "Boost")
_AHEAD = "The run ends before a soft start or the next on-time brings"
OVERCURRENT_AHEAD = Rule("overcurrent", f"{_AHEAD} a current above the maximum", "Maximum Ratings", "inconclusive")
OVP_TOO_LOW_AHEAD = Rule("ovp-too-low", f"{_AHEAD} a string that needs more", "Boost", "inconclusive")
BOOST_OVERLOAD = Rule(
    "boost-overload",
    "The on-time load is over the boost switch's limit, for over 10 ms or at the end",
    "Boost",
    "warning",
)
CONTENTION = Rule("contention", "FAIL is driven high while the part pulls it low", "Pin Definitions", "warning")
UNKNOWN_START = Rule(
    "unknown-start",
    "A capture opens on a part that is running, whose registers it does not show",
    "Register Description",
    "inconclusive",
)

RULES = (
    EARLY_COMMAND,
    EARLY_AFTER_VIN,
    EARLY_AFTER_EN,
    SHORT_FRAME,
    LONG_FRAME,
    UNKNOWN_REGISTER,
    READ_UNSUPPORTED,
    LOCKED_REGISTER,
    RESERVED_VALUE,
    LOCKED_OUT,
    SUPPLY_RANGE,
    FPWM_RANGE,
    OVP_TOO_LOW,
    OVP_TOO_LOW_AHEAD,
    OVERCURRENT_AHEAD,
    BOOST_OVERLOAD,
    CONTENTION,
    UNKNOWN_START,
)

ASSUMPTIONS = (
    "SEN and MS rest high.",
    "Bytes after the first pair, and writes to unknown registers, are acknowledged and dropped.",
    "A command within 5 ms of turning on is not acknowledged; in a replay either answer is accepted.",
    "Setting SETI2C with the EN pin low shuts the part down, as the mode table has it; the prose differs.",
    "Writing ICHG overwrites all ten ICH, since the equations have one factor.",
    "With the EN pin low and SETI2C clear, a bus that idles high keeps the part on. The datasheet speaks of "
    "activity, and does not say when an idle bus would turn it off.",
    "A capture opens with the registers at their defaults. If PWM is high then, or in an off-time, the part is taken "
    "to be running: an output is not certain until its registers have been written. An opening low is an "
    "off-time if the next low is as long; for a blink, that is asked only if the defaults give an overload. Any other "
    "opening low cannot be told from a fresh part's, and is judged by the defaults.",
    "A captured FAIL is not compared.",
    "The 5 ms wait also follows a thermal restart, and holds for an address-only probe too.",
    "The overcurrent latch clears at a rise of the EN pin, when the EN bit enables the part again, or at shutdown.",
    "Outside their ranges, FPWM, PIN and NIN follow the equations.",
    "At a corner, the error of PIN and NIN goes linearly between the table's two points, and is flat beyond them.",
    "VOUT is what the strings need. The table gives its maximum at 7 V and at 28 V only: between them it goes with "
    "VIN, up to 60 V and the maximum duty cycle. A string that needs more is not certain.",
    "Masters that share a CK do not disturb each other; a slave follows the last that changed.",
    "Outputs are 0 during soft start.",
    "CHEN promises zero current only below 100 % duty; at 100 % a disabled channel is dark, but not certain.",
    "A string that needs more than the OVP level, with its driver's headroom, is dark.",
    "OVP codes 0 and 1 keep the level that was set, and the outputs are not certain.",
    "A slave's acquisition time lies between the datasheet's two figures, on logarithmic scales. Until it has "
    "locked, also at time 0, its outputs are dark and not certain. Jitter on CK and thermal loss of lock are not "
    "modelled.",
    "The boost switch carries the input current at 90 % efficiency, without its ripple. While the on-time load is "
    "over its limit the outputs are not certain; the part latches off only if the mean load is over it too.",
    "FAIL is low in shutdown, and released without VIN and in thermal shutdown.",
    'An "unused" output is tied to VDC2 through 100 kΩ, as the datasheet asks. The erratic regulation that an '
    "open, disabled channel may cause is not modelled.",
)
