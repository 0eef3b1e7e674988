"""Aosong's AM2302, which is sold as the DHT22."""

from construct import BitsInteger, BitStruct, Flag

from chipdouble.devices import kit
from chipdouble.devices.families.dht import REPLY_BYTES, DhtSensor, Reading
from chipdouble.devices.kit import Figure

TIMING = "table 6"
STEPS_A_UNIT = 10
MOST_HUMIDITY_CODE = 999
MAGNITUDE_BITS = 15
DATA = BitStruct("humidity" / BitsInteger(16), "negative" / Flag, "temperature" / BitsInteger(MAGNITUDE_BITS))


class DHT22(DhtSensor):
    """A sensor of temperature and humidity, in tenths. Each reply is the measurement made after the one before it."""

    datasheet = "AM2302 product manual"
    checked_against = (
        "its datasheet, and public captures of an AM2302 and of its kin AM2301, whose checksums are compared and "
        "whose readings are learnt (evidence A and B). adafruit-circuitpython-dht runs against it"
    )
    temperature = kit.Temperature(rated=(-40, 80))
    vin = kit.Supply(3.3, "table 4 and section 7.4", lowest=3.3, highest=5.5, start_up="2s")
    timing = kit.ReplyTiming(
        "sections 7.1 and 7.3",
        start=("0.8ms", "20ms"),
        start_symbol="Tbe",
        interval="2s",
        release="200us",
        length=REPLY_BYTES,
    )

    TEMPERATURE_ERROR = Figure(0.0, "table 3", minimum=-1, maximum=1, unit="°C")
    HUMIDITY_ERROR = Figure(0.0, "table 2", minimum=-2, maximum=2, unit="%RH")
    T_go = Figure("30us", TIMING, minimum="20us", maximum="40us")
    T_rel = Figure("80us", TIMING, minimum="75us", maximum="85us")
    T_reh = Figure("80us", TIMING, minimum="75us", maximum="85us")
    T_LOW = Figure("50us", TIMING, minimum="48us", maximum="55us")
    T_H0 = Figure("26us", TIMING, minimum="22us", maximum="30us")
    T_H1 = Figure("70us", TIMING, minimum="68us", maximum="75us")
    T_en = Figure("50us", TIMING, minimum="45us", maximum="55us")
    assumptions = (
        "The 200 µs of Tgo are taken as the host's time to let go. The chip answers within 40 µs; `spread` can "
        "make T_go longer.",
        "A start signal that is too short gets no reply, and one that comes too soon does. Real chips do either.",
        "The first reply is what it sensed at power-on, or when it was added to the bench.",
        "A low of up to 15 µs is a pin being set up, unless no start signal ever comes.",
        "A read of a pin takes no time. A driver that counts its reads needs the bench's `gpio_delay`, such as 2 µs.",
        "In a capture, pulses of up to 3 µs are glitches, and bits after the 40th, as an AM2301 sends, are ignored.",
    )

    def shape(self) -> kit.ReplyShape:
        return kit.ReplyShape(self.T_go, self.T_rel, self.T_reh, self.T_LOW, self.T_H0, self.T_H1, self.T_en)

    def encode(self, reading: Reading) -> bytes:
        humidity = min(max(round(reading.humidity * STEPS_A_UNIT), 0), MOST_HUMIDITY_CODE)
        magnitude = kit.quantise(abs(reading.temperature), 1 / STEPS_A_UNIT, MAGNITUDE_BITS, signed=False)
        negative = reading.temperature < 0 and magnitude > 0
        return bytes(DATA.build({"humidity": humidity, "negative": negative, "temperature": magnitude}))

    def decode(self, data: bytes) -> Reading:
        fields = DATA.parse(data)
        tenths = -fields.temperature if fields.negative else fields.temperature
        return Reading(tenths / STEPS_A_UNIT, fields.humidity / STEPS_A_UNIT)
