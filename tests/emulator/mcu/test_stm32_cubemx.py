"""Whole firmware, in the shape that CubeMX generates: clocks, hooks, vectors, timers and a main loop with no end."""

import subprocess

import pytest

from chipdouble.devices import EEPROM24, MC34844
from support import ROOT, tool
from support.c_cases import Cases, numbers, sdk_findings

CONF = """#if !defined (HSE_VALUE)
  #define HSE_VALUE    ((uint32_t)12000000U) /*!< 1 crystal */
#endif
#define  TICK_INT_PRIORITY  3U
#include "a_module_that_the_bench_lacks.h"
"""
PLLS = {  # family: the PLL's settings and its latency, for 72 MHz from the crystal; 48 MHz on the G0
    "f1": "osc.HSEPredivValue = RCC_HSE_PREDIV_DIV1; osc.PLL.PLLMUL = RCC_PLL_MUL6; latency = FLASH_LATENCY_2;",
    "f4": "osc.PLL.PLLM = 12; osc.PLL.PLLN = 288; osc.PLL.PLLP = RCC_PLLP_DIV4; latency = FLASH_LATENCY_2;",
    "l4": "osc.PLL.PLLM = 1; osc.PLL.PLLN = 12; osc.PLL.PLLR = RCC_PLLR_DIV2; latency = FLASH_LATENCY_4;",
    "g0": "osc.PLL.PLLM = RCC_PLLM_DIV1; osc.PLL.PLLN = 8; osc.PLL.PLLR = RCC_PLLR_DIV2; latency = FLASH_LATENCY_1;",
}
CASES = Cases(
    """#include HEADER
    I2C_HandleTypeDef i2c; TIM_HandleTypeDef tim; UART_HandleTypeDef uart; uint8_t data[200];
    volatile int systicks, updates, edges; int has_clock = 1, delays_in_callback, clears_flag = 1;
    uint32_t i2c_pins = GPIO_PIN_6 | GPIO_PIN_7, i2c_alternate = GPIO_AF4_I2C1;
    void Error_Handler(void) { __disable_irq(); while (1) {} }
    void SysTick_Handler(void) { HAL_IncTick(); systicks = systicks + 1; }
    void TIM3_IRQHandler(void) { if (clears_flag) HAL_TIM_IRQHandler(&tim); }
    void USART2_IRQHandler(void) { HAL_UART_IRQHandler(&uart); }
    void EXTI0_IRQHandler(void) { HAL_GPIO_EXTI_IRQHandler(GPIO_PIN_0); }
    void HAL_TIM_PeriodElapsedCallback(TIM_HandleTypeDef *h) { UNUSED(h); updates = updates + 1; }
    void HAL_GPIO_EXTI_Callback(uint16_t pin) { edges = edges + pin; if (delays_in_callback) HAL_Delay(1); }
    static void set_up(GPIO_TypeDef *port, uint32_t pins, uint32_t mode, uint32_t alternate) {
        GPIO_InitTypeDef init = {pins, mode, GPIO_NOPULL, GPIO_SPEED_FREQ_LOW, alternate};
        HAL_GPIO_Init(port, &init);
    }
    void HAL_I2C_MspInit(I2C_HandleTypeDef *h) {
        UNUSED(h); __HAL_RCC_GPIOB_CLK_ENABLE();
        if (i2c_pins) set_up(GPIOB, i2c_pins, GPIO_MODE_AF_OD, i2c_alternate);
        if (has_clock) __HAL_RCC_I2C1_CLK_ENABLE();
    }
    void HAL_TIM_Base_MspInit(TIM_HandleTypeDef *h) { UNUSED(h); __HAL_RCC_TIM3_CLK_ENABLE(); }
    void HAL_UART_MspInit(UART_HandleTypeDef *h) { UNUSED(h); __HAL_RCC_USART2_CLK_ENABLE(); }
    static RCC_ClkInitTypeDef tree = {15, RCC_SYSCLKSOURCE_PLLCLK, RCC_SYSCLK_DIV1, RCC_HCLK_DIV2, RCC_HCLK_DIV1};
    static void SystemClock_Config(void) {
        static RCC_OscInitTypeDef osc; uint32_t latency;
        osc.OscillatorType = RCC_OSCILLATORTYPE_HSE; osc.HSEState = RCC_HSE_ON;
        osc.PLL.PLLState = RCC_PLL_ON; osc.PLL.PLLSource = RCC_PLLSOURCE_HSE; PLL_SETTINGS
        if (HAL_RCC_OscConfig(&osc) != HAL_OK || HAL_RCC_ClockConfig(&tree, latency) != HAL_OK) Error_Handler();
    }
    static int probe(uint32_t speed, uint32_t timing) {
        i2c.Instance = I2C1; i2c.Init.ClockSpeed = speed; i2c.Init.Timing = timing;
        i2c.Init.AddressingMode = I2C_ADDRESSINGMODE_7BIT; HAL_I2C_Init(&i2c);
        return HAL_I2C_Master_Receive(&i2c, 0xa0, data, 1, 10);
    }
    static int by_dma(IRQn_Type irq) {
        static DMA_HandleTypeDef dma; dma.Instance = DMA1_Stream5; dma.Init.MemInc = DMA_MINC_ENABLE;
        probe(100000, 0); HAL_DMA_Init(&dma); __HAL_LINKDMA(&i2c, hdmarx, dma); HAL_NVIC_EnableIRQ(irq);
        HAL_I2C_Mem_Read_DMA(&i2c, 0xa0, 0, 1, data, 2); HAL_Delay(2);
        return i2c.State == HAL_I2C_STATE_READY;
    }
    static void timer(uint32_t period) { /* counts microseconds */
        tim.Instance = TIM3; tim.Init.Prescaler = SystemCoreClock / 1000000 - 1; tim.Init.Period = period;
        HAL_TIM_Base_Init(&tim);
    }
    static void pwm(uint32_t pin) {
        static TIM_OC_InitTypeDef channel; channel.OCMode = TIM_OCMODE_PWM1; channel.Pulse = 250;
        timer(999); HAL_TIM_PWM_Init(&tim); HAL_TIM_PWM_ConfigChannel(&tim, &channel, TIM_CHANNEL_1);
        set_up(GPIOA, pin, GPIO_MODE_AF_PP, GPIO_AF2_TIM3); HAL_TIM_PWM_Start(&tim, TIM_CHANNEL_1);
    }
    static void button(uint32_t priority) {
        set_up(GPIOA, GPIO_PIN_0, GPIO_MODE_IT_RISING, 0);
        HAL_NVIC_SetPriority(EXTI0_IRQn, priority, 0); HAL_NVIC_EnableIRQ(EXTI0_IRQn);
    }
    #define PULSE chipdouble_pin_set("PA0", 1); chipdouble_pin_set("PA0", 0); HAL_Delay(1);""",
    "int main(void) { HAL_Init(); SystemClock_Config(); __HAL_RCC_GPIOA_CLK_ENABLE(); run_case(); return 0; }",
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Inc")
    for family in PLLS:
        (folder / f"stm32{family}xx_hal_conf.h").write_text(CONF)
    return folder


@pytest.fixture
def run(bench, build, project, edges):
    def run_case(case, family="f4", conf=True, **options):
        bench.allow("no-activity")
        flags = (f'-DHEADER="stm32{family}xx_hal.h"', f"-DPLL_SETTINGS={PLLS[family]}", *[f"-I{project}"] * conf)
        return bench.run([build.host(CASES.source(), flags=flags)], env={"CASE": str(case)}, **options)

    bench.add(EEPROM24())
    edges("PA0")
    return run_case


PWM = CASES.add(
    "SHOW(SystemCoreClock); pwm(GPIO_PIN_6); chipdouble_delay_us(1500); TIM3->CCR1 = 500; chipdouble_delay_us(1200);"
)


@pytest.mark.parametrize(("family", "mhz"), [("f1", 72), ("f4", 72), ("l4", 72), ("g0", 48)])
def test_the_clock_tree_times_pwm(bench, run, edges, family, mhz):
    seen = edges("PA6")
    assert numbers(run(PWM, family)) == [mhz * 1_000_000]
    assert [(ns - seen[0][0]) // 1000 for ns, _ in seen] == [0, 250, 1000, 1250, 2000, 2500]
    assert not sdk_findings(bench)


def test_an_unknown_crystal_is_a_finding_where_it_times_something(bench, run, edges):
    edges("PA6")
    run(PWM, conf=False)
    assert "not-modelled: a time is counted in its cycles, but the crystal is unknown" in sdk_findings(bench)


SPEEDS = {  # PCLK1 is 36 MHz
    "ClockSpeed": ("probe(400000, 0);", "f4", 400_000),
    "ClockSpeed rounds down": ("probe(350000, 0);", "f4", 36e6 / (3 * 35)),
    "ClockSpeed wraps": ("probe(4000, 0);", "f4", 36e6 / (2 * (4500 - 4096))),
    "the clock changes after Init": (
        "probe(100000, 0); tree.APB1CLKDivider = RCC_HCLK_DIV4; HAL_RCC_ClockConfig(&tree, FLASH_LATENCY_2);"
        "HAL_I2C_Master_Receive(&i2c, 0xa0, data, 1, 10);",
        "f4",
        50_000,
    ),
    "Timing for 100 kHz": ("probe(0, 0x00808CD2);", "l4", 100_000),
    "Timing for a slower clock": ("probe(0, 0x00303D5B);", "l4", 1 / (160 / 36e6 + 100e-9)),
}


@pytest.mark.parametrize(("case", "family", "hz"), **CASES.table(SPEEDS))
def test_the_speed_of_the_bus(bench, run, case, family, hz):
    run(case, family)
    assert bench.i2c().hz == pytest.approx(hz, rel=1e-4)
    sdk_findings(bench)


UART = """uart.Instance = USART2; uart.Init.BaudRate = 9600; uart.Init.Mode = UART_MODE_TX; HAL_UART_Init(&uart);
    __builtin_memset(data, ' ', 200);"""
UART_DMA = """static DMA_HandleTypeDef dma; dma.Instance = DMA1_Stream6; dma.Init.MemInc = DMA_MINC_ENABLE;
    dma.Init.Direction = DMA_MEMORY_TO_PERIPH; __HAL_RCC_DMA1_CLK_ENABLE(); HAL_DMA_Init(&dma);
    __HAL_LINKDMA(&uart, hdmatx, dma); HAL_NVIC_EnableIRQ(USART2_IRQn); HAL_UART_Transmit_DMA(&uart, data, 1);
    HAL_Delay(2); SHOW(uart.gState == HAL_UART_STATE_READY);"""
RESULTS = {
    "the firmware's SysTick handler": ("HAL_Delay(9); SHOW(systicks);", [10], ""),
    "a loop on its count": ("while (systicks < 3) {} SHOW(HAL_GetTick());", [3], ""),
    "timer interrupts": (
        "timer(299); HAL_NVIC_EnableIRQ(TIM3_IRQn); HAL_TIM_Base_Start_IT(&tim); HAL_Delay(9); SHOW(updates);",
        [33],
        "",
    ),
    "none without the NVIC": ("timer(299); HAL_TIM_Base_Start_IT(&tim); HAL_Delay(9); SHOW(updates);", [0], ""),
    "the counter": (
        """timer(0xffff); HAL_TIM_Base_Start(&tim); HAL_Delay(0); __HAL_TIM_SET_COUNTER(&tim, 0);
        while (__HAL_TIM_GET_COUNTER(&tim) < 40) {} SHOW(chipdouble_time_ns() / 1000);""",
        [1040],
        "",
    ),
    "a pulse of no width interrupts": ("button(0); PULSE PULSE SHOW(edges);", [2], ""),
    "a delay below the tick's priority": ("delays_in_callback = 1; button(4); PULSE SHOW(edges);", [1], ""),
    "the UART takes its time": (
        UART + "SHOW(HAL_UART_Transmit(&uart, data, 96, 100)); SHOW(HAL_GetTick() > 98);"
        "SHOW(HAL_UART_Transmit(&uart, data, 96, 98));",
        [0, 1, 3],
        "",
    ),
    "a UART that only receives": (
        UART + "uart.Init.Mode = UART_MODE_RX; HAL_UART_Init(&uart); HAL_UART_Transmit(&uart, data, 1, 9);",
        [],
        "no UART_MODE_TX",
    ),
    "a UART before its Init": ("data[0] = ' '; HAL_UART_Transmit(&uart, data, 1, 9);", [], "before HAL_UART_Init"),
    "a UART's DMA": (UART + "HAL_NVIC_EnableIRQ(DMA1_Stream6_IRQn);" + UART_DMA, [1], ""),
    "without its interrupt": (UART + UART_DMA, [0], "its handle stays busy"),
    "a pin is an input at first": (
        'HAL_GPIO_WritePin(GPIOA, GPIO_PIN_0, GPIO_PIN_SET); SHOW(chipdouble_pin_get("PA0"));'
        'set_up(GPIOA, GPIO_PIN_0, GPIO_MODE_OUTPUT_PP, 0); SHOW(chipdouble_pin_get("PA0"));',
        [0, 1],
        "",
    ),
    "a port without its clock": (
        """__HAL_RCC_GPIOA_CLK_DISABLE(); set_up(GPIOA, GPIO_PIN_0, GPIO_MODE_OUTPUT_PP, 0);
        HAL_GPIO_WritePin(GPIOA, GPIO_PIN_0, GPIO_PIN_SET); SHOW(chipdouble_pin_get("PA0"));""",
        [0],
        "__HAL_RCC_GPIOA_CLK_ENABLE",
    ),
    "I2C without its clock": ("has_clock = 0; SHOW(probe(100000, 0));", [1], "__HAL_RCC_I2C1_CLK_ENABLE"),
    "I2C without its pins": ("i2c_pins = 0; SHOW(probe(100000, 0));", [1], "GPIO_MODE_AF_OD"),
    "I2C on its other pins": ("i2c_pins = GPIO_PIN_8 | GPIO_PIN_9; SHOW(probe(100000, 0));", [0], ""),
    "I2C on another's pins": ("i2c_pins = GPIO_PIN_10 | GPIO_PIN_11; SHOW(probe(100000, 0));", [1], "one of PB6 PB8"),
    "I2C with no Alternate": ("i2c_alternate = 0; SHOW(probe(100000, 0));", [1], "their Alternate"),
    "DMA": ("__HAL_RCC_DMA1_CLK_ENABLE(); SHOW(by_dma(DMA1_Stream5_IRQn));", [1], ""),
    "another stream's interrupt": ("__HAL_RCC_DMA1_CLK_ENABLE(); SHOW(by_dma(DMA1_Stream6_IRQn));", [0], "its DMA"),
    "DMA without its clock": ("SHOW(by_dma(DMA1_Stream5_IRQn));", [0], "__HAL_RCC_DMA1_CLK_ENABLE"),
    "a prescaler waits for an update": (
        "timer(999); __HAL_TIM_SET_PRESCALER(&tim, 9); HAL_TIM_Base_Start(&tim); __HAL_TIM_GET_COUNTER(&tim);",
        [],
        "waits for its next update",
    ),
    "which firmware can make": (
        "timer(999); __HAL_TIM_SET_PRESCALER(&tim, 9); HAL_TIM_GenerateEvent(&tim, TIM_EVENTSOURCE_UPDATE);"
        "SHOW(__HAL_TIM_GET_COUNTER(&tim));",
        [0],
        "",
    ),
    "a period below the count": (
        "timer(9999); HAL_TIM_Base_Start(&tim); HAL_Delay(0); __HAL_TIM_SET_AUTORELOAD(&tim, 99); HAL_Delay(0);",
        [],
        "runs on to its end",
    ),
    "unless the count is set too": (
        "timer(9999); HAL_TIM_Base_Start(&tim); HAL_Delay(0); __HAL_TIM_SET_AUTORELOAD(&tim, 99);"
        "__HAL_TIM_SET_COUNTER(&tim, 0); HAL_Delay(0);",
        [],
        "",
    ),
    "a handle of zeros": ("SHOW(HAL_I2C_IsDeviceReady(&i2c, 0xa0, 1, 9));", [2], "before HAL_I2C_Init"),
    "I2C without its interrupt": (
        "probe(100000, 0); HAL_I2C_Master_Receive_IT(&i2c, 0xa0, data, 1); HAL_Delay(5); SHOW(i2c.State);",
        [0x22],
        "event interrupt is not enabled",
    ),
    "a period too long": ("timer(70000); SHOW(TIM3->ARR);", [70000 - 65536], "16 bits"),
    "PWM on another pin": ("pwm(GPIO_PIN_1);", [], "no pin is set up for channel 1 of TIM3"),
    "a UART on a net": ("set_up(GPIOA, GPIO_PIN_0, GPIO_MODE_AF_PP, GPIO_AF8_UART4);", [], "not-modelled: it is on a"),
    "SPI that is only set up": ("static SPI_HandleTypeDef spi; SHOW(HAL_SPI_Init(&spi));", [0], ""),
    "the ADC": ("static ADC_HandleTypeDef adc; SHOW(HAL_ADC_GetValue(&adc));", [0], "not-modelled: the bench has no"),
}


@pytest.mark.parametrize(("case", "expected", "finding"), **CASES.table(RESULTS))
def test_results(bench, run, case, expected, finding):
    assert numbers(run(case)) == expected
    said = sdk_findings(bench)
    assert finding in said
    assert bool(said) == bool(finding)


OSC = "static RCC_OscInitTypeDef osc; osc.OscillatorType = RCC_OSCILLATORTYPE_"
HSI = OSC + "HSI; osc.HSIState = RCC_HSI_ON;"
SOURCE = "tree.SYSCLKSource = RCC_SYSCLKSOURCE_{}; SHOW(HAL_RCC_ClockConfig(&tree, FLASH_LATENCY_2));".format
F4_PLL = (
    SOURCE("HSE")
    + OSC
    + """NONE; osc.PLL.PLLState = RCC_PLL_ON; osc.PLL.PLLSource = RCC_PLLSOURCE_HSE; osc.PLL.PLLP = RCC_PLLP_DIV8;
    osc.PLL.PLLM = {}; osc.PLL.PLLN = {}; HAL_RCC_OscConfig(&osc);"""
    + SOURCE("PLLCLK")
).format
DOG = """static IWDG_HandleTypeDef dog = {{IWDG, {{{}}}}}; HAL_IWDG_Init(&dog); chipdouble_delay_us({});
    HAL_IWDG_Refresh(&dog);""".format
CLOCKS = {  # the body, the family, what it prints, and its finding
    "the crystal in use cannot stop": (OSC + "HSE; SHOW(HAL_RCC_OscConfig(&osc));", "f4", [1], ""),
    "the HSI can": (OSC + "HSI; SHOW(HAL_RCC_OscConfig(&osc));" + SOURCE("HSI"), "f4", [0, 1], ""),
    "the L4's is off at first": (SOURCE("HSI"), "l4", [1], ""),
    "until it is started": (
        HSI + "osc.HSICalibrationValue = RCC_HSICALIBRATION_DEFAULT; HAL_RCC_OscConfig(&osc);" + SOURCE("HSI"),
        "l4",
        [0],
        "",
    ),
    "with no trim": (HSI + "HAL_RCC_OscConfig(&osc);", "f4", [], "RCC_HSICALIBRATION_DEFAULT"),
    "I2C on an HSI that is off": (
        """static RCC_PeriphCLKInitTypeDef own; own.PeriphClockSelection = RCC_PERIPHCLK_I2C1;
        own.I2c1ClockSelection = RCC_I2C1CLKSOURCE_HSI; HAL_RCCEx_PeriphCLKConfig(&own); SHOW(probe(0, 0x00303D5B));""",
        "l4",
        [1],
        "the HSI, which is off",
    ),
    "a new range of the running MSI": (
        SOURCE("MSI") + OSC + "MSI; osc.MSIState = RCC_MSI_ON; osc.MSIClockRange = RCC_MSIRANGE_9;"
        "HAL_RCC_OscConfig(&osc); SHOW(SystemCoreClock);",
        "l4",
        [0, 24_000_000],
        "",
    ),
    "the PLL at its limits": (F4_PLL(6, 216), "f4", [0, 0], ""),
    "its input": (F4_PLL(5, 100), "f4", [0, 0], "input is 2.4 MHz"),
    "its VCO": (F4_PLL(6, 217), "f4", [0, 0], "VCO is 434 MHz"),
    "APB1": ("tree.APB1CLKDivider = RCC_HCLK_DIV1;" + SOURCE("PLLCLK"), "f1", [0], "APB1 is at 72 MHz"),
    "a watchdog of 10 ms on any part": (DOG("IWDG_PRESCALER_32, 9, 0", 6800), "f4", [], ""),
    "and on some": (DOG("IWDG_PRESCALER_32, 9, 0", 6820), "f4", [], "LSI runs at 47 kHz"),
    "a prescaler that is a number": (DOG("32, 9, 0", 0), "f4", [], "it divides by 4"),
    "in its window": (DOG("IWDG_PRESCALER_32, 9, 4", 5000), "l4", [], ""),
    "just before it": (DOG("IWDG_PRESCALER_32, 9, 4", 4990), "l4", [], "before its window"),
    "a refresh starts no watchdog": (
        "static IWDG_HandleTypeDef dog = {IWDG, {0, 0, 0}}; HAL_IWDG_Refresh(&dog); HAL_Delay(1); SHOW(1);",
        "f4",
        [1],
        "",
    ),
}


@pytest.mark.parametrize(("case", "family", "expected", "finding"), **CASES.table(CLOCKS))
def test_oscillators_and_the_watchdog(bench, run, case, family, expected, finding):
    assert numbers(run(case, family)) == expected
    said = sdk_findings(bench)
    assert finding in said
    assert bool(said) == bool(finding)


NO_WINDOW = CASES.add(DOG("IWDG_PRESCALER_32, 9, 0", 5000))


def test_a_window_that_is_left_at_0_resets_an_l4(bench, run):
    bench.allow("program-failed")
    assert "IWDG_WINDOW_DISABLE" in run(NO_WINDOW, "l4", check=False).stderr


REMAP = CASES.add(
    "i2c_pins = GPIO_PIN_8 | GPIO_PIN_9; SHOW(probe(100000, 0));__HAL_AFIO_REMAP_I2C1_ENABLE(); SHOW(probe(100000, 0));"
)


def test_the_f1s_second_pair_of_pins_needs_its_remap(bench, run):
    assert numbers(run(REMAP, "f1")) == [1, 0]
    assert "the remap" in sdk_findings(bench)


@pytest.mark.parametrize(
    ("code", "generated"),
    [
        ("void f(void) { GPIOA->BSRR = 1; }", "main.h"),
        ('#include "stm32f1xx_ll_rcc.h"', "stm32_assert.h"),
        ('#include "cmsis_os.h"', "FreeRTOSConfig.h"),
    ],
)
def test_what_needs_an_image_is_told_so(tmp_path, code, generated):
    (tmp_path / generated).touch()
    command = [tool("gcc"), "-fsyntax-only", f"-I{ROOT / 'emulator/mcu/include'}", f"-I{tmp_path}", "-xc", "-"]
    result = subprocess.run(command, input=f'#include "stm32f1xx_hal.h"\n{code}', capture_output=True, text=True)
    assert result.returncode
    assert "chipdouble run --mcu" in result.stderr


WATCHDOG = """static IWDG_HandleTypeDef dog = {IWDG, {IWDG_PRESCALER_32, 9, 0}}; HAL_IWDG_Init(&dog); HAL_Delay(5);
    dog.Init.Reload = 999; HAL_IWDG_Refresh(&dog); HAL_Delay(8); SHOW(1); HAL_Delay(2);"""
HANGS = {
    "Error_Handler": ("Error_Handler();", "as in Error_Handler"),
    "a delay at the tick's priority": ("delays_in_callback = 1; button(3); PULSE", "priority is not below"),
    "a flag left set": (
        "clears_flag = 0; timer(9); HAL_NVIC_EnableIRQ(TIM3_IRQn); HAL_TIM_Base_Start_IT(&tim); HAL_Delay(1);",
        "TIM3_IRQHandler runs for ever",
    ),
    "a missing vector": (
        "probe(100000, 0); HAL_NVIC_EnableIRQ(I2C1_EV_IRQn); HAL_I2C_Master_Receive_IT(&i2c, 0xa0, data, 1); "
        "HAL_Delay(1);",
        "no I2C1_EV_IRQHandler",
    ),
    "no handle": ("HAL_I2C_IsDeviceReady(NULL, 0xa0, 1, 9);", "NULL for its handle"),
    "too few wait states": ("HAL_RCC_ClockConfig(&tree, FLASH_LATENCY_1);", "at least FLASH_LATENCY_2"),
    "the watchdog": (WATCHDOG, "watchdog was not refreshed"),
}


@pytest.mark.parametrize(("case", "message"), **CASES.table(HANGS))
def test_what_hangs_a_board_ends_the_program(bench, run, case, message):
    bench.allow("program-failed")
    result = run(case, check=False, timeout=60)
    assert result.returncode == 2
    assert message in result.stderr


EMPTY_LOOP = CASES.add("pwm(GPIO_PIN_6); while (1) {}")


def test_an_empty_main_loop_lasts_for_the_run(bench, run):
    chip = bench.add(MC34844(pins={"PWM": "PA6"}))
    run(EMPTY_LOOP, duration="100ms", timeout=60)
    assert bench.now_ns == 100_000_000
    assert chip.outputs["I0"].duty == pytest.approx(0.25)


def test_a_build_without_the_msp_file_runs_with_a_warning(bench, build):
    bench.add(EEPROM24())
    source = """#include "stm32f4xx_hal.h"
        RCC_ClkInitTypeDef tree = {15, RCC_SYSCLKSOURCE_HSI, RCC_SYSCLK_DIV1, RCC_HCLK_DIV1, RCC_HCLK_DIV1};
        I2C_HandleTypeDef i2c;
        int main(void) {
            HAL_Init(); HAL_RCC_ClockConfig(&tree, FLASH_LATENCY_0); i2c.Instance = I2C1;
            i2c.Init.ClockSpeed = 100000; i2c.Init.AddressingMode = I2C_ADDRESSINGMODE_7BIT; HAL_I2C_Init(&i2c);
            return HAL_I2C_IsDeviceReady(&i2c, 0xa0, 1, 10);
        }"""
    assert bench.run([build.host(source)]).returncode == 0
    assert "__HAL_RCC_I2C1_CLK_ENABLE" in sdk_findings(bench)


def test_a_timer_as_the_time_base(bench, build):
    time_base = """#include "stm32f4xx_hal.h"
        TIM_HandleTypeDef tim;
        HAL_StatusTypeDef HAL_InitTick(uint32_t priority) {
            __HAL_RCC_TIM6_CLK_ENABLE(); tim.Instance = TIM6; tim.Init.Prescaler = 15; tim.Init.Period = 1999;
            HAL_TIM_Base_Init(&tim); HAL_NVIC_SetPriority(TIM6_DAC_IRQn, priority, 0);
            HAL_NVIC_EnableIRQ(TIM6_DAC_IRQn);
            return HAL_TIM_Base_Start_IT(&tim);
        }
        void HAL_SuspendTick(void) { __HAL_TIM_DISABLE_IT(&tim, TIM_IT_UPDATE); }
        void TIM6_DAC_IRQHandler(void) { HAL_TIM_IRQHandler(&tim); }
        void HAL_TIM_PeriodElapsedCallback(TIM_HandleTypeDef *h) { UNUSED(h); HAL_IncTick(); }"""
    main = """#include "stm32f4xx_hal.h"
        int main(void) {
            HAL_Init(); HAL_Delay(4); HAL_SuspendTick(); chipdouble_delay_ms(7); return (int)uwTick - 5;
        }"""
    bench.run([build.host(time_base, main)])
    assert bench.now_ns == pytest.approx(17_000_000, abs=1000)
