"""ESP-IDF's calls, against the source of version 5.5."""

import pytest

from chipdouble.devices import A8434, ADS1115, EEPROM24, SHT31
from support import ROOT
from support.c_cases import Cases, numbers, sdk_findings

INCLUDE = ROOT / "emulator" / "mcu" / "include"

OK, FAIL, NO_MEM, INVALID_ARG, INVALID_STATE, NOT_FOUND, TIMEOUT = 0, -1, 0x101, 0x102, 0x103, 0x105, 0x107
INVALID_RESPONSE = 0x108

CASES = Cases(
    """#include "driver/i2c.h"
    #include "driver/i2c_master.h"
    #include "driver/ledc.h"
    #include "esp_log.h"
    #include "freertos/FreeRTOS.h"
    #define US SHOW(esp_timer_get_time());
    #define READ(size, ms) SHOW(i2c_master_receive(device, data, size, ms));
    #define OLD_READ(address, size, ticks) SHOW(i2c_master_read_from_device(I2C_NUM_0, address, data, size, ticks));
    #define STRETCH(duration) chipdouble_request("fault stretch duration " duration);
    #define TASK(function, argument, priority, core) \\
        xTaskCreatePinnedToCore(function, #function, 2048, (void *)(argument), priority, NULL, core);
    uint8_t data[200]; i2c_master_bus_handle_t bus; i2c_master_dev_handle_t device; SemaphoreHandle_t lock;
    QueueHandle_t queue; EventGroupHandle_t group; TaskHandle_t waiter; volatile int count;
    portMUX_TYPE mux = portMUX_INITIALIZER_UNLOCKED; esp_timer_handle_t timer;
    static void master(uint16_t address, uint32_t wait_us) {
        static i2c_master_bus_config_t config; static i2c_device_config_t settings;
        config.sda_io_num = GPIO_NUM_18; config.scl_io_num = GPIO_NUM_19;
        settings.device_address = address; settings.scl_speed_hz = 100000; settings.scl_wait_us = wait_us;
        if (!bus) ESP_ERROR_CHECK(i2c_new_master_bus(&config, &bus));
        ESP_ERROR_CHECK(i2c_master_bus_add_device(bus, &settings, &device));
    }
    static void legacy(void) {
        static i2c_config_t config; config.mode = I2C_MODE_MASTER; config.master.clk_speed = 100000;
        config.sda_io_num = 18; config.scl_io_num = 19;
        ESP_ERROR_CHECK(i2c_param_config(I2C_NUM_0, &config));
        ESP_ERROR_CHECK(i2c_driver_install(I2C_NUM_0, I2C_MODE_MASTER, 0, 0, 0));
    }
    static esp_err_t pwm_timer(int number, int bits, uint32_t hz) {
        static ledc_timer_config_t config; config.timer_num = (ledc_timer_t)number;
        config.duty_resolution = (ledc_timer_bit_t)bits; config.freq_hz = hz;
        return ledc_timer_config(&config);
    }
    static void pwm_channel(int pin, uint32_t duty, int hpoint) {
        static ledc_channel_config_t config; config.gpio_num = pin; config.duty = duty; config.hpoint = hpoint;
        ledc_channel_config(&config);
    }
    static void counts(void *unused) { (void)unused; count = count + 1; }
    static void ticks(void *period) {
        for (int n = 0; n < 2; n++) { vTaskDelay((TickType_t)(uintptr_t)period); SHOW((uintptr_t)period); }
        count = 1; vTaskDelete(NULL);
    }
    static void hogs(void *us) { esp_rom_delay_us((uint32_t)(uintptr_t)us); vTaskDelete(NULL); }
    static void holds(void *unused) {
        (void)unused; xSemaphoreTake(lock, portMAX_DELAY); vTaskDelay(3); xSemaphoreGive(lock); vTaskDelete(NULL);
    }
    static void prints(void *unused) {
        int item; (void)unused; while (xQueueReceive(queue, &item, portMAX_DELAY)) SHOW(item);
    }
    static void awaits_bit(void *unused) {
        (void)unused; SHOW(xEventGroupWaitBits(group, BIT0, pdTRUE, pdTRUE, 5)); vTaskDelete(NULL);
    }
    static void reads(void *location) {
        uint8_t byte = (uint8_t)(uintptr_t)location;
        i2c_master_transmit(device, &byte, 1, -1); esp_rom_delay_us(1); i2c_master_receive(device, &byte, 1, -1);
        SHOW(byte); vTaskDelete(NULL);
    }
    static void forgets_to_yield(void *unused) { (void)unused; vTaskNotifyGiveFromISR(waiter, NULL); }
    static void notifies(void *unused) {
        BaseType_t woken = pdFALSE; (void)unused; vTaskNotifyGiveFromISR(waiter, &woken); portYIELD_FROM_ISR(woken);
    }
    static void wants(void *ticks) {
        if (xSemaphoreTake(lock, (TickType_t)(uintptr_t)ticks)) xSemaphoreGive(lock);
        vTaskDelete(NULL);
    }
    static void hoards(void *unused) {
        volatile char buffer[4096]; buffer[0] = !unused; vTaskDelay(buffer[0]); vTaskDelete(NULL);
    }
    static void rings(TimerHandle_t it) { SHOW(xTaskGetTickCount()); if (xTaskGetTickCount() > 3) xTimerStop(it, 0); }
    static void logs(void *unused) { (void)unused; ESP_LOGI("isr", "here"); }
    static void listen(gpio_num_t pin, gpio_int_type_t trigger, gpio_isr_t handler) {
        waiter = xTaskGetCurrentTaskHandle(); gpio_install_isr_service(0); gpio_set_intr_type(pin, trigger);
        gpio_isr_handler_add(pin, handler, NULL);
    }
    static void make_timer(void) {
        static esp_timer_create_args_t args; args.callback = counts; esp_timer_create(&args, &timer);
    }""",
    """#ifdef __cplusplus
    extern "C"
    #endif
    void app_main(void) { run_case(); }""",
)


@pytest.fixture
def run(bench, build, edges):
    def run_case(case, *flags, cpp=False, env=(), **options):
        bench.allow("no-activity", "unanswered")
        program = build.host(CASES.source(), cpp=cpp, flags=flags)
        return bench.run([program], env={"CASE": str(case), **dict(env)}, timeout=60, **options)

    bench.add(EEPROM24(contents="81 82 83 84", read_only=0))
    edges("GPIO4")
    return run_case


LINK = "legacy(); i2c_cmd_handle_t link = i2c_cmd_link_create(); i2c_master_start(link);"
RUN_LINK = "i2c_master_stop(link); SHOW(i2c_master_cmd_begin(I2C_NUM_0, link, 10)); i2c_cmd_link_delete(link);"
RESULTS = {  # the body, what it prints, and its finding
    "a delay ends on a tick": ("esp_rom_delay_us(9900); vTaskDelay(1); US vTaskDelay(2); US", [10000, 30000], ""),
    "milliseconds round down": ("vTaskDelay(pdMS_TO_TICKS(19)); US", [10000], ""),
    "down to nothing": ("vTaskDelay(pdMS_TO_TICKS(9)); US", [0], "pdMS_TO_TICKS(9) is 0 ticks of 10 ms"),
    "a log waits when 128 characters do": (  # 9 before the text, and 2 after; each takes 86.8 us
        'if (!freopen("/dev/null", "w", stdout)) exit(1); ESP_LOGI("t", "%117s", "");'
        'int64_t us = esp_timer_get_time(); ESP_LOGI("t", "%89s", "");'
        "exit(us != 0 || esp_timer_get_time() / 10 != 868);",
        [],
        "",
    ),
    "its timestamp is the tick's": ("esp_rom_delay_us(19000); SHOW(esp_log_timestamp());", [10], ""),
    "LEDC's slowest": ("SHOW(pwm_timer(0, 8, 4)); SHOW(pwm_timer(0, 8, 3));", [OK, FAIL], "too low"),
    "a timer keeps its clock": (
        "pwm_timer(0, 8, 1000); SHOW(ledc_set_freq((ledc_mode_t)0, LEDC_TIMER_0, 3900));"
        "SHOW(ledc_set_freq((ledc_mode_t)0, LEDC_TIMER_0, 4000)); SHOW(pwm_timer(0, 8, 4000));",
        [OK, FAIL, OK],
        "keeps the clock",
    ),
    "LEDC before its set-up": (
        "SHOW(ledc_set_duty(LEDC_LOW_SPEED_MODE, LEDC_CHANNEL_0, 1));",
        [INVALID_STATE],
        "has not been configured",
    ),
    "a full duty": ("pwm_timer(0, 19, 50); pwm_channel(4, 1 << 19, 0);", [], ""),
    "at the finest resolution": ("pwm_timer(0, 20, 50); pwm_channel(4, 1 << 20, 0);", [], "overflows"),
    "a late hpoint": ("pwm_timer(0, 8, 50); pwm_channel(4, 57, 200);", [], "hpoint"),
    "a channel on two pins": ("pwm_timer(0, 8, 50); pwm_channel(4, 9, 0); pwm_channel(5, 9, 0);", [], "earlier pin"),
    "a yield": ("vTaskDelay(0); US", [0], ""),
    "a period": (
        "TickType_t last = 0; esp_rom_delay_us(15000); vTaskDelayUntil(&last, 3); US",
        [30000],
        "",
    ),
    "tasks outlive app_main": ("TASK(ticks, 3, 5, tskNO_AFFINITY) TASK(ticks, 2, 5, 0)", [2, 3, 2, 3], ""),
    "a busy task takes its core": ("TASK(hogs, 700, 5, 0) US", [700], ""),
    "but not the other": ("TASK(hogs, 700, 5, 1) US", [0], ""),
    "equals take turns at a tick": ("TASK(hogs, 50000, 1, 0) taskYIELD(); US", [10000], ""),
    "a loop on a flag": ("TASK(ticks, 1, 5, 1) while (!count) {} US", [1, 1, 20000], ""),
    "a mutex": (
        "lock = xSemaphoreCreateMutex(); TASK(holds, 0, 5, 0) SHOW(xSemaphoreTake(lock, 2)); "
        "SHOW(xSemaphoreTake(lock, 2)); US SHOW(xSemaphoreGive(lock)); SHOW(xSemaphoreGive(lock));",
        [0, 1, 30000, 1, 0],
        "",
    ),
    "a priority is inherited until the last mutex is given": (
        """SemaphoreHandle_t other = xSemaphoreCreateMutex(); lock = xSemaphoreCreateMutex(); xSemaphoreTake(lock, 0);
        xSemaphoreTake(other, 0); TASK(wants, 9, 5, 0) xSemaphoreGive(other); vTaskPrioritySet(NULL, 2);
        SHOW(uxTaskPriorityGet(NULL)); xSemaphoreGive(lock); SHOW(uxTaskPriorityGet(NULL));""",
        [5, 2],
        "",
    ),
    "or the wait runs out": (
        "lock = xSemaphoreCreateMutex(); xSemaphoreTake(lock, 0); TASK(wants, 1, 5, 0) SHOW(uxTaskPriorityGet(NULL));"
        "vTaskDelay(2); SHOW(uxTaskPriorityGet(NULL));",
        [5, 1],
        "",
    ),
    "a software timer": ('xTimerStart(xTimerCreate("", 3, pdTRUE, NULL, rings), 0);', [3, 6], ""),
    "a stack in words": ('xTaskCreate(hogs, "", 256, NULL, 5, NULL);', [], "counts bytes, not words"),
    "a buffer beyond the stack": ("TASK(hoards, 0, 5, 0)", [], "has 2048 bytes of stack"),
    "a buffer within it": ('xTaskCreate(hoards, "", 5000, NULL, 5, NULL);', [], ""),
    "a pull-down": (
        "gpio_pullup_en(GPIO_NUM_4); gpio_set_pull_mode(GPIO_NUM_4, GPIO_PULLDOWN_ONLY);"
        "SHOW(gpio_get_level(GPIO_NUM_4));",
        [0],
        "",
    ),
    "a queue": (
        """int items[] = {7, 8, 9}; queue = xQueueCreate(2, sizeof(int)); xQueueSend(queue, items, 0);
        xQueueSendToFront(queue, items + 1, 0); SHOW(xQueueSend(queue, items + 2, 1)); TASK(prints, 0, 5, 0)""",
        [0, 8, 7],
        "",
    ),
    "one bit wakes all": (
        "group = xEventGroupCreate(); TASK(awaits_bit, 0, 5, 0) TASK(awaits_bit, 0, 5, 0) "
        "SHOW(xEventGroupSetBits(group, BIT0));",
        [1, 1, 0],
        "",
    ),
    "a timer interrupts a busy-wait": (
        """make_timer(); esp_timer_start_periodic(timer, 300); esp_rom_delay_us(1000); SHOW(count);
        SHOW(esp_timer_start_once(timer, 1)); esp_timer_stop(timer);""",
        [3, INVALID_STATE],
        "",
    ),
    "but not a critical section": (
        """make_timer(); esp_timer_start_once(timer, 300); portENTER_CRITICAL(&mux); ets_delay_us(1000); SHOW(count);
        portEXIT_CRITICAL(&mux); SHOW(count);""",
        [0, 1],
        "",
    ),
    "a level needs a direction": (
        'gpio_set_level(GPIO_NUM_4, 1); SHOW(chipdouble_pin_get("GPIO4")); '
        "gpio_set_direction(GPIO_NUM_4, GPIO_MODE_INPUT_OUTPUT); SHOW(gpio_get_level(GPIO_NUM_4));",
        [0, 1],
        "",
    ),
    "an output reads 0": (
        "gpio_set_direction(GPIO_NUM_4, GPIO_MODE_OUTPUT); gpio_set_level(GPIO_NUM_4, 1); "
        "SHOW(gpio_get_level(GPIO_NUM_4));",
        [0],
        "its input is off",
    ),
    "an input-only pin": ("SHOW(gpio_set_direction(GPIO_NUM_34, GPIO_MODE_OUTPUT));", [INVALID_ARG], "only an input"),
    "write and read": (
        "master(0x50, 0); data[0] = 1; SHOW(i2c_master_transmit_receive(device, data, 1, data, 2, 50)); SHOW(data[1]);",
        [OK, 0x83],
        "",
    ),
    "a NACK": (
        "master(0x51, 0); READ(1, 100) SHOW(i2c_master_probe(bus, 0x51, 100)); SHOW(i2c_master_probe(bus, 0x50, 100));",
        [INVALID_STATE, NOT_FOUND, OK],
        "",
    ),
    "no bytes": ("master(0x50, 0); SHOW(i2c_master_transmit(device, data, 0, 100));", [INVALID_ARG], "no bytes"),
    "a shifted address": ("master(0xa0, 0); READ(1, 100)", [INVALID_STATE], "0xa0 loses its top bit"),
    "a timeout under a tick": ("master(0x50, 0); READ(1, 9) READ(1, 10)", [INVALID_STATE, OK], "timeout is 0 ticks"),
    "a timeout of one tick": ("master(0x50, 0); esp_rom_delay_us(9900); READ(1, 10)", [INVALID_STATE], "one tick"),
    "a stretch": (
        'master(0x50, 0); STRETCH("1900us") READ(1, -1) STRETCH("2200us") READ(1, -1) vTaskDelay(1); '
        'master(0x50, 5000); READ(1, -1) STRETCH("4ms") READ(1, -1)',
        [OK, INVALID_STATE, OK, OK],
        "",
    ),
    "a bus with devices": ("master(0x50, 0); SHOW(i2c_del_master_bus(bus));", [INVALID_STATE], "still has devices"),
    "tasks race between transfers": ("master(0x50, 0); TASK(reads, 0, 5, 0) TASK(reads, 2, 5, 1)", [0x83, 0x84], ""),
    "legacy calls": ("legacy(); OLD_READ(0x50, 2, 10) SHOW(data[1]); OLD_READ(0x51, 1, 10)", [OK, 0x82, FAIL], ""),
    "legacy before install": ("OLD_READ(0x50, 1, 10)", [INVALID_STATE], "not installed"),
    "legacy timeout": ("legacy(); OLD_READ(0x50, 200, 2) OLD_READ(0x50, 200, 2)", [OK, TIMEOUT], ""),
    "legacy stretch": (
        'legacy(); STRETCH("90us") OLD_READ(0x50, 1, 9) STRETCH("200us") OLD_READ(0x50, 1, 9) vTaskDelay(1); '
        'i2c_set_timeout(I2C_NUM_0, 0xfffff); OLD_READ(0x50, 1, 9) STRETCH("13ms") OLD_READ(0x50, 1, 9)',
        [OK, TIMEOUT, OK, OK],
        "",
    ),
    "a link without ACK checks": (
        LINK + "i2c_master_write_byte(link, 0xa2, false); i2c_master_write(link, data, 2, false);" + RUN_LINK,
        [OK],
        "",
    ),
    "a static link": (
        "i2c_cmd_handle_t link = i2c_cmd_link_create_static(data, 40); SHOW(i2c_master_start(link)); "
        "SHOW(i2c_master_stop(link));",
        [OK, NO_MEM],
        "is full",
    ),
}


@pytest.mark.parametrize(("case", "expected", "finding"), **CASES.table(RESULTS))
def test_results(bench, run, case, expected, finding):
    assert numbers(run(case)) == expected
    said = sdk_findings(bench)
    assert finding in said
    assert bool(said) == bool(finding)
    assert "fault-not-reached" not in {each.rule for each in bench.findings}


ABORTS = {
    "ESP_ERROR_CHECK": ("ESP_ERROR_CHECK(ESP_ERR_TIMEOUT);", "failed with ESP_ERR_TIMEOUT"),
    "both drivers": ("master(0x50, 0); legacy();", "both driver/i2c.h and"),
    "a task returns": ("TASK(counts, 0, 5, 0)", "the task counts returned"),
    "a delay while critical": ("portENTER_CRITICAL(&mux); vTaskDelay(1);", "vTaskDelay in a critical section"),
    "I2C while critical": ("master(0x50, 0); portENTER_CRITICAL(&mux); READ(1, -1)", "in a critical section"),
    "too long critical": ("portENTER_CRITICAL(&mux); ets_delay_us(301000);", "interrupt watchdog"),
    "a bare spinlock": ("static portMUX_TYPE bare; portENTER_CRITICAL(&bare);", "portMUX_INITIALIZER_UNLOCKED"),
    "a deadlock": (
        "lock = xSemaphoreCreateMutex(); xSemaphoreTake(lock, 0); TASK(holds, 0, 5, 0)",
        "the task holds waits for ever for a mutex",
    ),
    "a bit too high": ("xEventGroupSetBits(xEventGroupCreate(), BIT24);", "has 24 bits"),
    "no device": ("device = (i2c_master_dev_handle_t)calloc(1, 64); READ(1, -1)", "no device's handle"),
    "no item": ("xQueueSend(xQueueCreate(1, 4), NULL, 0);", "item that is NULL"),
    "a level that stays": ("listen(GPIO_NUM_4, GPIO_INTR_LOW_LEVEL, counts);", "GPIO4 interrupts without end"),
    "logging in a handler": ("listen(GPIO_NUM_4, GPIO_INTR_LOW_LEVEL, logs);", "logging in an interrupt"),
}


@pytest.mark.parametrize(("case", "message"), **CASES.table(ABORTS))
def test_what_aborts_a_board_ends_the_program(bench, run, case, message):
    bench.allow("program-failed")
    result = run(case, check=False)
    assert result.returncode == 2
    assert message in result.stderr


CONFIGURED = CASES.add(
    "vTaskDelay(pdMS_TO_TICKS(9)); US master(0x51, 0); READ(1, 5) TASK(hogs, 700, 5, tskNO_AFFINITY) US"
)


def test_the_projects_sdkconfig_counts_in_cpp_too(run, tmp_path):
    settings = {"CONFIG_FREERTOS_HZ": 1000, "CONFIG_IDF_TARGET_ESP32S3": 1, "CONFIG_FREERTOS_UNICORE": 1}
    (tmp_path / "sdkconfig.h").write_text("".join(f"#define {name} {value}\n" for name, value in settings.items()))
    delay_us, code, end_us = numbers(run(CONFIGURED, f"-I{tmp_path}", "-DESP_IDF_VERSION_MAJOR=6", cpp=True))
    assert (delay_us, code) == (9000, INVALID_RESPONSE)
    assert end_us > 9700


LOGS = CASES.add(
    """vTaskDelay(2); ESP_LOGW("tag", "%ld%% of %s", (int32_t)-5, "it"); ESP_LOGD("tag", "hidden");
    esp_log_level_set("tag", ESP_LOG_ERROR); ESP_LOGW("tag", "hidden"); ESP_LOGI("other", "shown");"""
)


def test_logging(run):
    assert run(LOGS).stdout == "W (20) tag: -5% of it\nI (20) other: shown\n"


CONVERSIONS = CASES.add(
    """const uint8_t words[][3] = {{2, 0, 0}, {3, 0x80, 0}, {1, 0x84, 0x80}}; master(0x48, 0);
    gpio_pullup_en(GPIO_NUM_5);
    listen(GPIO_NUM_5, GPIO_INTR_NEGEDGE, getenv("FORGETS") ? forgets_to_yield : notifies);
    for (int n = 0; n < 3; n++) i2c_master_transmit(device, words[n], 3, -1);
    for (int n = 0; n < 3; n++) { ulTaskNotifyTake(pdTRUE, portMAX_DELAY); US } gpio_intr_disable(GPIO_NUM_5);"""
)


def test_a_short_pulse_from_a_chip_wakes_a_task(bench, run):
    """ALERT/RDY pulses for 8 µs after each conversion, here at 128 a second give or take 10 %."""
    bench.add(ADS1115(pins={"ALERT": "GPIO5"}))
    _, second, third = numbers(run(CONVERSIONS))
    assert third - second == pytest.approx(1e6 / 128, rel=0.12)


def test_without_a_yield_the_task_waits_for_the_next_tick(bench, run):
    bench.add(ADS1115(pins={"ALERT": "GPIO5"}))
    assert numbers(run(CONVERSIONS, env={"FORGETS": "1"})) == [10000, 20000, 30000]


WRITE = "i2c_master_transmit(device, data, 2, -1);"
MEASURE = "master(0x44, 0); data[0] = 0x24;" + WRITE  # takes an SHT31 15 ms
TICK_WAITS = {  # the EEPROM's write takes 5 ms
    "one tick": (f"master(0x50, 0); {WRITE} vTaskDelay(1); {WRITE}", "close-wait"),
    "two ticks": (f"master(0x50, 0); {WRITE} vTaskDelay(2); {WRITE}", None),
    "one and one": (f"master(0x50, 0); {WRITE} vTaskDelay(1); vTaskDelay(1); {WRITE}", None),
    "from a tick": (f"master(0x50, 0); vTaskDelay(1); {WRITE} vTaskDelay(1); {WRITE}", None),
    "after a log": (f"master(0x50, 0); vTaskDelay(1); logs(0); {WRITE} vTaskDelay(1); {WRITE}", "close-wait"),
    "then a probe": (f"master(0x50, 0); {WRITE} vTaskDelay(1); i2c_master_probe(bus, 0x50, -1); {WRITE}", None),
    "a measurement": (MEASURE + "vTaskDelay(2); READ(6, -1)", "early-read"),
    "a tick to spare": (MEASURE + "vTaskDelay(3); READ(6, -1)", None),
    "polling": (MEASURE + "do vTaskDelay(1); while (i2c_master_receive(device, data, 6, -1));", None),
}


@pytest.mark.parametrize(("case", "rule"), **CASES.table(TICK_WAITS))
def test_a_wait_that_needs_the_whole_of_its_first_tick_is_inconclusive(bench, run, case, rule):
    bench.add(SHT31())
    run(case)
    doubts = [finding for finding in bench.findings if finding.rule != "no-activity"]
    assert [(each.rule, each.severity) for each in doubts] == ([(rule, "inconclusive")] if rule else [])
    assert all("first tick may come at once" in each.message for each in doubts)


ON_18_AND_19 = CASES.add("master(0x50, 0); READ(1, -1)")


@pytest.mark.parametrize(("nets", "code"), [(("SDA", "SCL"), OK), (("SCL", "SDA"), INVALID_STATE)])
def test_i2c_pins_that_the_bench_has_wired_must_be_the_right_way_round(bench, run, nets, code):
    bench.configure(gpio=dict(zip((18, 19), nets, strict=True)))
    assert numbers(run(ON_18_AND_19)) == [code]
    assert ("given as SDA, but is on the net SCL" in sdk_findings(bench)) == (code != OK)


PWM = CASES.add(
    """static ledc_timer_config_t clock; static ledc_channel_config_t channel;
    clock.duty_resolution = LEDC_TIMER_13_BIT; clock.freq_hz = 10000; SHOW(ledc_timer_config(&clock));
    clock.freq_hz = 1000; ledc_timer_config(&clock); channel.gpio_num = 4; channel.duty = 2048;
    ledc_channel_config(&channel); ledc_set_duty(channel.speed_mode, LEDC_CHANNEL_0, 4096); ets_delay_us(1500);
    ledc_update_duty(channel.speed_mode, LEDC_CHANNEL_0); ets_delay_us(1200);"""
)


def test_pwm_changes_only_at_an_update(bench, run, edges):
    seen = edges("GPIO4")
    assert numbers(run(PWM)) == [FAIL]
    assert [ns // 1000 for ns, _ in seen] == [0, 250, 1000, 1250, 2000, 2500]
    assert "too high for that resolution" in sdk_findings(bench)


TWO_TIMERS = CASES.add("pwm_timer(0, 8, 5000); SHOW(pwm_timer(1, 10, 80)); SHOW(pwm_timer(1, 10, 50));")


def test_the_c3s_timers_share_a_clock(bench, run):
    assert numbers(run(TWO_TIMERS, "-DCONFIG_IDF_TARGET_ESP32C3")) == [OK, FAIL]
    assert "another clock" in sdk_findings(bench)


ENDLESS = CASES.add("for (;;) { SHOW(xTaskGetTickCount()); vTaskDelay(4); }")


def test_endless_firmware_ends_with_the_run(run):
    assert numbers(run(ENDLESS, duration="100ms")) == [0, 4, 8]


DIMS = CASES.add(
    """gpio_set_direction(GPIO_NUM_4, GPIO_MODE_OUTPUT); gpio_set_level(GPIO_NUM_4, 1); ets_delay_us(1000);
    if (getenv("MASKS")) portENTER_CRITICAL(&mux);
    gpio_set_level(GPIO_NUM_4, 0); ets_delay_us(9); gpio_set_level(GPIO_NUM_4, 1);
    if (getenv("MASKS")) portEXIT_CRITICAL(&mux);"""
)


@pytest.mark.parametrize("masks", [False, True])
def test_a_critical_section_keeps_jitter_and_stalls_out(bench, build, edges, masks):
    bench.add(A8434(pins={"ENM": "GPIO4"}))
    bench.configure(jitter="20us")
    seen = edges("GPIO4")
    bench.run(
        [build.host(CASES.source(), cpp=False, flags=())], env={"CASE": str(DIMS), **({"MASKS": "1"} if masks else {})}
    )
    assert (seen[2][0] - seen[1][0] == 9000) == masks


@pytest.mark.parametrize("target", ["ESP32C3", "ESP32C6"])
def test_every_header_compiles(build, target):
    aliases = [path for path in INCLUDE.rglob("*.h") if "chipdouble/esp/" in path.read_text()]
    source = "".join(f"#include <{path.relative_to(INCLUDE)}>\n" for path in aliases)
    assert len(aliases) > 30
    assert build.host(source + "void app_main(void) {}", flags=(f"-DCONFIG_IDF_TARGET_{target}",)).is_file()


def test_a_test_may_have_its_own_main(bench, build):
    driver = '#include "freertos/task.h"\nvoid wait_a_tick(void) { vTaskDelay(1); }'
    main = '#include "esp_timer.h"\nvoid wait_a_tick(void);\nint main(void) { wait_a_tick(); return 0; }'
    bench.run([build.host(driver, main)])
    assert bench.now_ns == 10_000_000
