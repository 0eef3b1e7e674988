"""A memory of one's own, on the kit's base."""

import pytest

from chipdouble import Bench, InputError
from chipdouble.devices.kit import Argument, Figure, MemoryTarget, Supply, i2c_address

ADDRESS = 0x50


class Ram(MemoryTarget):
    """Its author forgot that it has fewer bytes than a word address can name."""

    datasheet = "Ram datasheet"
    address = Argument(i2c_address, ADDRESS, "the 7-bit address")
    vin = Supply(3.3, "table 1", lowest=2.7, highest=5.5)

    def first_contents(self):
        return bytes(range(16))

    def on_start(self, address, read, now):
        super().on_start(address, read, now)
        self._has_word_address = False

    def on_write(self, byte, now):
        if self._has_word_address:
            self.cells.store(self.cells.counter, byte)
            self.cells.counter += 1
        else:
            self.cells.counter = byte
        self._has_word_address = True
        return True


def test_a_power_cut_keeps_the_bytes_and_loses_the_counter():
    bench = Bench()
    chip = bench.add(Ram())
    bench.i2c().write(ADDRESS, [1, 0xAA])
    chip.set(vin=0)
    chip.set(vin=3.3)
    assert bench.i2c().read(ADDRESS, 3) == bytes([0, 0xAA, 2])


@pytest.mark.parametrize(
    ("members", "written", "error"),
    [
        ({"first_contents": MemoryTarget.first_contents}, [0], "needs a `first_contents`"),
        ({"first_contents": lambda self: 16}, [0], "must give every byte, as bytes, and not 16"),
        ({"first_contents": lambda self: b""}, [0], "must give every byte"),
        ({"write_cycle": Figure("5ms", "table 2")}, [0], "'write_cycle' is taken"),
        ({"known_addresses": lambda self: [-1]}, [0], "known_addresses gives -1"),
        ({}, [15, 1, 2], "cells.store was given 16, but its addresses are 0 to 15"),
        ({}, [16], "cells.counter is 16"),
    ],
)
def test_an_authors_mistake_is_named(members, written, error):
    bench = Bench()
    with pytest.raises(InputError, match=error):
        bench.add(type("Faulty", (Ram,), members)())
        bench.i2c().write_read(ADDRESS, written, 1)
