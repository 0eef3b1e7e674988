"""Aosong's DHT11."""

from construct import BitsInteger, BitStruct, Flag

from chipdouble.devices import kit
from chipdouble.devices.families.dht import MOST_HUMIDITY, REPLY_BYTES, DhtSensor, Reading
from chipdouble.devices.kit import Figure

PARAMETERS = "section 5"
STEPS = "section 7, steps 3 and 4"
TENTHS = 10
DATA = BitStruct(
    "humidity" / BitsInteger(8),
    "humidity_tenths" / BitsInteger(8),
    "temperature" / BitsInteger(8),
    "negative" / Flag,
    "temperature_tenths" / BitsInteger(7),
)


class DHT11(DhtSensor):
    """A sensor of temperature and humidity, in whole units. Each reply is the measurement made after the one before."""

    datasheet = "DHT11 product manual"
    checked_against = (
        "its datasheet, and public captures whose checksums are compared and whose readings are learnt "
        "(evidence A and B). adafruit-circuitpython-dht runs against it"
    )
    temperature = kit.Temperature(rated=(0, 50))
    vin = kit.Supply(5.0, "sections 5 and 7", lowest=3.5, highest=5.5, start_up="1s")
    timing = kit.ReplyTiming(
        "sections 5 and 7", start=("18ms", None), interval="2s", release="200us", length=REPLY_BYTES
    )

    TEMPERATURE_ERROR = Figure(0.0, PARAMETERS, minimum=-2, maximum=2, unit="°C")
    HUMIDITY_ERROR = Figure(0.0, PARAMETERS, minimum=-5, maximum=5, unit="%RH")
    T_go = Figure("30us", "that of the DHT22", minimum="20us", maximum="40us")
    T_response = Figure("80us", STEPS)
    T_low = Figure("50us", STEPS)
    T_zero = Figure("27us", STEPS, minimum="26us", maximum="28us")
    T_one = Figure("70us", STEPS)
    assumptions = (
        "The decimal bytes are 0, as in the datasheet's examples and the captures, so that it reads 0 °C below zero. "
        "A replay also takes the tenths and the sign of later chips.",
        "The datasheet gives no range of temperature, and no times for the host's release or the chip's wait: "
        "0 to 50 °C is ours, and the times are the DHT22's.",
        "Start signals, the first reply and glitches are treated as for the DHT22.",
        "A read of a pin takes no time. A driver that counts its reads needs the bench's `gpio_delay`, such as 2 µs.",
    )

    def shape(self) -> kit.ReplyShape:
        response = self.T_response
        return kit.ReplyShape(self.T_go, response, response, self.T_low, self.T_zero, self.T_one, self.T_low)

    def encode(self, reading: Reading) -> bytes:
        humidity = min(max(round(reading.humidity), 0), MOST_HUMIDITY)
        temperature = kit.quantise(reading.temperature, 1, 8, signed=False)
        return bytes([humidity, 0, temperature, 0])

    def decode(self, data: bytes) -> Reading | None:
        fields = DATA.parse(data)
        if max(fields.humidity_tenths, fields.temperature_tenths) >= TENTHS:
            return None
        temperature = fields.temperature + fields.temperature_tenths / TENTHS
        humidity = fields.humidity + fields.humidity_tenths / TENTHS
        return Reading(-temperature if fields.negative else temperature, humidity)
