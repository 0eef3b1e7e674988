/* esp_log.h. Lines go to standard output, and wait as they would for a board's UART. */
#ifndef CHIPDOUBLE_ESP_LOG_H
#define CHIPDOUBLE_ESP_LOG_H

#include "scheduler.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    ESP_LOG_NONE,
    ESP_LOG_ERROR,
    ESP_LOG_WARN,
    ESP_LOG_INFO,
    ESP_LOG_DEBUG,
    ESP_LOG_VERBOSE
} esp_log_level_t;

#ifndef LOG_LOCAL_LEVEL
#define LOG_LOCAL_LEVEL CONFIG_LOG_MAXIMUM_LEVEL
#endif

/* As without CONFIG_LOG_COLORS. */
#define LOG_COLOR_E ""
#define LOG_COLOR_W ""
#define LOG_COLOR_I ""
#define LOG_COLOR_D ""
#define LOG_COLOR_V ""
#define LOG_RESET_COLOR ""

/* The latest first. "*" is for every tag. */
struct chipdouble_log_level_ {
    const char *tag;
    esp_log_level_t level;
    struct chipdouble_log_level_ *next;
};
CHIPDOUBLE_SHARED_(struct chipdouble_log_level_ *, chipdouble_log_levels_);

static inline void esp_log_level_set(const char *tag, esp_log_level_t level) {
    const size_t size = sizeof(struct chipdouble_log_level_) + __builtin_strlen(tag) + 1;
    struct chipdouble_log_level_ *entry = (struct chipdouble_log_level_ *)chipdouble_esp_allocate_(size);
    entry->tag = __builtin_strcpy((char *)(entry + 1), tag);
    entry->level = level;
    entry->next = chipdouble_log_levels_;
    chipdouble_log_levels_ = entry;
}

static inline esp_log_level_t esp_log_level_get(const char *tag) {
    for (const struct chipdouble_log_level_ *entry = chipdouble_log_levels_; entry; entry = entry->next)
        if (!__builtin_strcmp(entry->tag, tag) || !__builtin_strcmp(entry->tag, "*")) return entry->level;
    return (esp_log_level_t)CONFIG_LOG_DEFAULT_LEVEL;
}

/* It moves a tick at a time. */
static inline uint32_t esp_log_timestamp(void) {
    const uint64_t ticks = chipdouble_has_bench_() ? chipdouble_read_time_() / CHIPDOUBLE_TICK_NS_ : 0;
    return (uint32_t)(ticks * CHIPDOUBLE_TICK_NS_ / CHIPDOUBLE_NS_PER_MS_);
}

CHIPDOUBLE_SHARED_(uint64_t, chipdouble_console_idle_ns_); /* when its UART will have sent all that it has */

/* A busy-wait, until the last of these characters fits the UART's FIFO. */
static inline void chipdouble_wait_for_console_(int characters) {
#if defined(CONFIG_ESP_CONSOLE_UART_BAUDRATE) && CONFIG_ESP_CONSOLE_UART_BAUDRATE
    enum { FRAME_BITS = 10, FIFO_BYTES = 128 };
    const uint64_t frame_ns = FRAME_BITS * CHIPDOUBLE_NS_PER_S_ / CONFIG_ESP_CONSOLE_UART_BAUDRATE;
    if (!chipdouble_has_bench_() || characters <= 0) return;
    const uint64_t now_ns = chipdouble_read_time_();
    chipdouble_console_idle_ns_ = chipdouble_most_(chipdouble_console_idle_ns_, now_ns) + (size_t)characters * frame_ns;
    const uint64_t backlog_ns = chipdouble_console_idle_ns_ - now_ns;
    if (backlog_ns <= FIFO_BYTES * frame_ns) return;
    chipdouble_this_task_();
    chipdouble_delay_ns(backlog_ns - FIFO_BYTES * frame_ns);
#endif
    (void)characters;
}

/* On the board int32_t is a long, and is printed with %ld. Here the l is dropped, so that 32 bits are printed. */
static inline int chipdouble_print_as_board_(const char *format, va_list arguments) {
    char *narrowed = (char *)chipdouble_esp_allocate_(__builtin_strlen(format) + 1);
    char *end = narrowed;
    while (*format) {
        if ((*end++ = *format++) != '%') continue;
        for (size_t flags = __builtin_strspn(format, "-+ #.*0123456789"); flags; flags--) *end++ = *format++;
        if (format[0] == 'l' && format[1] && __builtin_strchr("diouxX", format[1])) format++;
        if (*format) *end++ = *format++;
    }
    const int printed = vprintf(narrowed, arguments);
    free(narrowed);
    return printed;
}

static inline int esp_rom_printf(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int printed = chipdouble_print_as_board_(format, arguments);
    va_end(arguments);
    chipdouble_wait_for_console_(printed);
    return printed;
}
#define ets_printf esp_rom_printf

/* The ordinary macros take a lock. The EARLY and DRAM ones do not, and know no tag's level. */
static inline void chipdouble_log_(int locks, esp_log_level_t level, const char *tag, const char *format, ...) {
    va_list arguments;
    if (level > esp_log_level_get(locks ? tag : "*")) return;
    if (locks) chipdouble_require_task_("logging");
    if (chipdouble_rtos_.current) chipdouble_rtos_.current->woke_on_tick = 0; /* a board's console takes time */
    int printed = printf("%c (%" PRIu32 ") %s: ", "NEWIDV"[level], esp_log_timestamp(), tag);
    va_start(arguments, format);
    printed += chipdouble_print_as_board_(format, arguments);
    va_end(arguments);
    putchar('\n');
    chipdouble_wait_for_console_(printed + (int)__builtin_strlen("\r\n"));
}

#define CHIPDOUBLE_LOG_(locks, level, tag, ...)                                                    \
    do {                                                                                           \
        if ((int)LOG_LOCAL_LEVEL >= (int)(level)) chipdouble_log_(locks, level, tag, __VA_ARGS__); \
    } while (0)
#define ESP_LOG_LEVEL(level, tag, ...) chipdouble_log_(1, level, tag, __VA_ARGS__)
#define ESP_LOG_LEVEL_LOCAL(level, tag, ...) CHIPDOUBLE_LOG_(1, level, tag, __VA_ARGS__)
#define ESP_LOGE(tag, ...) CHIPDOUBLE_LOG_(1, ESP_LOG_ERROR, tag, __VA_ARGS__)
#define ESP_LOGW(tag, ...) CHIPDOUBLE_LOG_(1, ESP_LOG_WARN, tag, __VA_ARGS__)
#define ESP_LOGI(tag, ...) CHIPDOUBLE_LOG_(1, ESP_LOG_INFO, tag, __VA_ARGS__)
#define ESP_LOGD(tag, ...) CHIPDOUBLE_LOG_(1, ESP_LOG_DEBUG, tag, __VA_ARGS__)
#define ESP_LOGV(tag, ...) CHIPDOUBLE_LOG_(1, ESP_LOG_VERBOSE, tag, __VA_ARGS__)
#define ESP_EARLY_LOGE(tag, ...) CHIPDOUBLE_LOG_(0, ESP_LOG_ERROR, tag, __VA_ARGS__)
#define ESP_EARLY_LOGW(tag, ...) CHIPDOUBLE_LOG_(0, ESP_LOG_WARN, tag, __VA_ARGS__)
#define ESP_EARLY_LOGI(tag, ...) CHIPDOUBLE_LOG_(0, ESP_LOG_INFO, tag, __VA_ARGS__)
#define ESP_EARLY_LOGD(tag, ...) CHIPDOUBLE_LOG_(0, ESP_LOG_DEBUG, tag, __VA_ARGS__)
#define ESP_DRAM_LOGE ESP_EARLY_LOGE
#define ESP_DRAM_LOGW ESP_EARLY_LOGW
#define ESP_DRAM_LOGI ESP_EARLY_LOGI
#define ESP_DRAM_LOGD ESP_EARLY_LOGD

static inline void chipdouble_log_bytes_(const char *tag, const void *bytes, size_t count, esp_log_level_t level) {
    enum { PER_LINE = 16, WIDTH = sizeof "00 " - 1 };
    for (size_t first = 0; first < count; first += PER_LINE) {
        char line[PER_LINE * WIDTH + 1];
        for (size_t n = 0; n < PER_LINE && first + n < count; n++)
            snprintf(line + n * WIDTH, WIDTH + 1, "%02x ", ((const uint8_t *)bytes)[first + n]);
        ESP_LOG_LEVEL(level, tag, "%s", line);
    }
}

#define ESP_LOG_BUFFER_HEX_LEVEL(tag, bytes, count, level)                                         \
    do {                                                                                           \
        if ((int)LOG_LOCAL_LEVEL >= (int)(level)) chipdouble_log_bytes_(tag, bytes, count, level); \
    } while (0)
#define ESP_LOG_BUFFER_HEXDUMP ESP_LOG_BUFFER_HEX_LEVEL
#define ESP_LOG_BUFFER_HEX(tag, bytes, count) ESP_LOG_BUFFER_HEX_LEVEL(tag, bytes, count, ESP_LOG_INFO)

#ifdef __cplusplus
}
#endif

#endif
