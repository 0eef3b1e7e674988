"""Programs with stubs of their own, for what the first release's headers lacked."""

import pytest

from chipdouble.devices import LM75B

REGISTERS = """#include "stm32f4xx_hal.h"
    typedef struct { uint32_t APB1ENR; } RCC_TypeDef; static RCC_TypeDef rcc, *const RCC = &rcc;
    typedef struct { uint32_t VAL; } SysTick_Type; SysTick_Type SysTick[1] = {{7}};
    int main(void) { RCC->APB1ENR = SysTick->VAL; printf("%u", (unsigned)rcc.APB1ENR); return 0; }"""
TICK = """typedef int IRQn_Type; volatile unsigned uwTick;
    #include "stm32f4xx_hal.h"
    void HAL_IncTick(void) { uwTick = uwTick + 1; }
    void SysTick_Handler(void) { HAL_IncTick(); }
    int HAL_InitTick(IRQn_Type irq) { exit(irq + 1); }
    int main(void) { HAL_Init(); HAL_Delay(6); printf("%u", (unsigned)(HAL_GetTick() + uwTick)); return 0; }"""
SKETCH = """#include <Wire.h>
    enum { B11 = 3 }; HardwareSerial Serial1; uint8_t TWBR; long pulseIn(int, int) { return 4; }
    void setup() { Wire.begin(); Serial1.begin(9600); Serial1.print(pulseIn(2, HIGH) + B11 + TWBR); }
    void loop() { delay(1000); }"""
PROGRAMS = {  # the source, our header, the names to rename, and the macros
    "registers": (REGISTERS, None, "", ""),
    "the tick": (TICK, "stm32f4xx_hal.h", "IRQn_Type HAL_IncTick SysTick_Handler HAL_InitTick", "uwTick"),
    "a sketch": (SKETCH, "Wire.h", "B11 Serial1 pulseIn", "TWBR"),
}


@pytest.mark.parametrize(("source", "header", "names", "macros"), PROGRAMS.values(), ids=PROGRAMS)
def test_they_run_as_they_are_or_with_our_names_hidden(bench, build, tmp_path, source, header, names, macros):
    lines = [f"#define {name} hidden_{name}" for name in names.split()]
    lines += [f'#include "{header}"'] if header else []
    lines += [f"#undef {name}" for name in f"{names} {macros}".split()]
    (own_names := tmp_path / "own_names.h").write_text("\n".join([*lines, ""]))
    bench.add(LM75B())
    bench.allow("no-activity")
    program = build.host(source, cpp=source is SKETCH, flags=("-include", own_names))
    assert bench.run([program]).stdout == "7"
