"""A chip as its user sees it."""

import pytest

from chipdouble.devices import A8434, CAT4004, MC34844, PCA9685
from chipdouble.devices.catalog import BUILT_IN, find_part
from chipdouble.devices.kit import Argument, Chip, Rule, number, outside
from chipdouble.emulator import Bench, InputError


class Heater(Chip):
    datasheet = "Heater datasheet"
    watts = Argument(number, 0, "its load", live=True)
    volts = Argument(number, 5, "its supply", live=True)
    mode = Argument(number, 0, "its mode", live=True)
    overload = Rule("overload", "Above 10 W", "table 1")
    supply_range = Rule("supply-range", "Outside 4 to 6 V", "table 1")
    bad_mode = Rule("bad-mode", "A mode other than 0", "table 2")

    def setup(self, now):
        self.deadline(lambda now: setattr(self, "woke_at", now)).at(now + 1000)

    def update(self, now):
        remember(self, now)
        self.watch(self.overload, now, self.watts > 10 and f"{self.watts} W", excess=self.watts - 10)
        self.watch(self.supply_range, now, outside("VIN", self.volts, 4, 6, "V"))
        self.watch(self.bad_mode, now, self.mode != 0 and f"mode {self.mode}")


def remember(chip, now):
    chip.updated_at = now


@pytest.mark.parametrize("part", BUILT_IN)
def test_assigning_to_a_name_that_the_chip_lacks_raises(part):
    chip = find_part(part)(**({"address": 0x28} if part == "A8470" else {}))
    for _ in ("off a bench", "on one"):
        with pytest.raises(InputError, match="argument 'vcc_typo'"):
            chip.vcc_typo = 0
        assert not hasattr(chip, "vcc_typo")
        if not chip.name:
            Bench().add(chip)


class TestInAClass:
    def test_the_nearest_argument_is_offered(self):
        self.chip = Bench().add(MC34844())
        with pytest.raises(InputError, match="Did you mean 'vin'"):
            self.chip.Vin = 0


def test_assigning_to_an_output_points_to_set():
    with pytest.raises(InputError, match="changed with `set`"):
        Bench().add(A8434()).LED1 = "open"


@pytest.mark.parametrize(("part", "name"), [(A8434, "rsett"), (CAT4004, "rsett"), (CAT4004, "en"), (PCA9685, "LED1")])
def test_no_hint_offers_what_the_chip_would_refuse(part, name):
    chip = Bench().add(part())
    for change in (lambda: setattr(chip, name, 1), lambda: chip.set(**{name: 1})):
        with pytest.raises(InputError, match="unknown") as caught:
            change()
        advice = str(caught.value).replace(repr(name), "")
        assert [word for word in ("rset", "led_ma", "pins", "`set`") if word in advice] == []


def test_a_parts_own_code_may_add_attributes_at_any_time():
    bench = Bench()
    chip = bench.add(Heater())
    bench.wait("2us")
    assert (chip.updated_at, chip.woke_at) == (0, 1000)


@pytest.mark.parametrize(
    ("rule", "name", "inside", "after", "found"),
    [
        ("overload", "watts", 12, 12, False),
        ("overload", "watts", 12, 11, False),
        ("overload", "watts", 12, 13, True),
        ("supply-range", "volts", 3, 3.5, False),
        ("supply-range", "volts", 3, 2.9, True),
        ("supply-range", "volts", 3, 6.1, True),
        ("bad-mode", "mode", 1, 1, False),
        ("bad-mode", "mode", 1, 2, True),
    ],
)
def test_a_condition_is_found_again_when_it_gets_worse_after_expect(rule, name, inside, after, found):
    bench = Bench()
    chip = bench.add(Heater())
    with bench.expect(rule):
        chip.set(**{name: inside})
    chip.set(**{name: after})
    assert [finding.rule for finding in bench.findings if not finding.expected] == [rule] * found


def test_a_condition_that_gets_worse_is_still_one_occurrence():
    bench = Bench()
    chip = bench.add(Heater())
    for watts in (11, 12, 13):
        chip.watts = watts
    assert [finding.count for finding in bench.findings] == [1]


def test_an_assignment_into_a_copy_raises(bench):
    chip = bench.add(MC34844())
    with pytest.raises(InputError, match="`registers` is a copy"):
        chip.registers["DPWM"] = 1
    with pytest.raises(InputError, match="`registers` is a copy"):
        chip.registers[f"ICH{len(chip.outputs) - 1}"] &= 0x7F
    with pytest.raises(InputError, match="`values` is a copy"):
        chip.values["fail"] = True


def test_a_users_own_copy_is_a_plain_dict(bench):
    chip = bench.add(MC34844())
    own = chip.registers
    own["DPWM"] = chip.registers["DPWM"] - 1
    own[chip.values["fail"]] = chip.values
    assert (type(own), type(own[False]), own["DPWM"], chip.registers["DPWM"]) == (dict, dict, 0xFE, 0xFF)
