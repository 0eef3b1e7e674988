/* The HAL's UART. It sends to standard output at its baud rate, and receives nothing. */
#ifndef CHIPDOUBLE_STM32_UART_H
#define CHIPDOUBLE_STM32_UART_H

#include "dma.h"
#include "tick.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    struct chipdouble_event_ chipdouble_sent_;
    struct chipdouble_line_ chipdouble_line_;
} USART_TypeDef;
CHIPDOUBLE_SHARED_(USART_TypeDef, chipdouble_hal_uarts_[CHIPDOUBLE_HAL_UARTS_]);

#define USART1 (&chipdouble_hal_uarts_[0])
#define USART2 (&chipdouble_hal_uarts_[1])
#define USART3 (&chipdouble_hal_uarts_[2])
#define UART4 (&chipdouble_hal_uarts_[3])
#define USART4 (&chipdouble_hal_uarts_[3])
#define UART5 (&chipdouble_hal_uarts_[4])
#define USART5 (&chipdouble_hal_uarts_[4])
#define USART6 (&chipdouble_hal_uarts_[5])
#define UART7 (&chipdouble_hal_uarts_[6])
#define UART8 (&chipdouble_hal_uarts_[7])
#define LPUART1 (&chipdouble_hal_uarts_[8])

typedef struct {
    uint32_t BaudRate, WordLength, StopBits, Parity, Mode, HwFlowCtl, OverSampling, OneBitSampling, ClockPrescaler;
} UART_InitTypeDef;

typedef struct {
    uint32_t AdvFeatureInit, OverrunDisable, DMADisableonRxError, Swap;
} UART_AdvFeatureInitTypeDef;

typedef enum {
    HAL_UART_STATE_RESET = 0x00,
    HAL_UART_STATE_READY = 0x20,
    HAL_UART_STATE_BUSY_TX = 0x21,
    HAL_UART_STATE_BUSY_RX = 0x22
} HAL_UART_StateTypeDef;

typedef struct __UART_HandleTypeDef {
    void *Instance;
    UART_InitTypeDef Init;
    UART_AdvFeatureInitTypeDef AdvancedInit;
    uint32_t FifoMode;
    DMA_HandleTypeDef *hdmatx, *hdmarx;
    volatile HAL_UART_StateTypeDef gState, RxState;
    volatile uint32_t ErrorCode;
} UART_HandleTypeDef;

enum { UART_WORDLENGTH_8B = 0, UART_WORDLENGTH_9B = 1, UART_WORDLENGTH_7B = 2 };
enum { UART_STOPBITS_1, UART_STOPBITS_2 };
enum { UART_MODE_RX = 1, UART_MODE_TX = 2, UART_MODE_TX_RX = 3 };
enum { UART_ADVFEATURE_NO_INIT = 0, UART_ADVFEATURE_SWAP_INIT = 8, UART_ADVFEATURE_RXOVERRUNDISABLE_INIT = 16,
       UART_ADVFEATURE_DMADISABLEONERROR_INIT = 32 };

/* These change nothing that the bench follows. */
enum {
    UART_PARITY_NONE, UART_PARITY_EVEN, UART_PARITY_ODD, UART_HWCONTROL_NONE, UART_HWCONTROL_RTS, UART_HWCONTROL_CTS,
    UART_HWCONTROL_RTS_CTS, UART_OVERSAMPLING_16, UART_OVERSAMPLING_8, UART_ONE_BIT_SAMPLE_DISABLE, UART_PRESCALER_DIV1,
    UART_TXFIFO_THRESHOLD_1_8, UART_RXFIFO_THRESHOLD_1_8, UART_FIFOMODE_DISABLE, UART_ADVFEATURE_SWAP_ENABLE,
    UART_ADVFEATURE_OVERRUN_DISABLE, UART_ADVFEATURE_DMA_DISABLEONRXERROR
};

CHIPDOUBLE_HAL_HOOK_(HAL_UART_MspInit, (UART_HandleTypeDef *uart));
CHIPDOUBLE_HAL_HOOK_(HAL_UART_MspDeInit, (UART_HandleTypeDef *uart));
CHIPDOUBLE_HAL_HOOK_(HAL_UART_TxCpltCallback, (UART_HandleTypeDef *uart));
void HAL_UART_RxCpltCallback(UART_HandleTypeDef *uart);
void HAL_UART_ErrorCallback(UART_HandleTypeDef *uart);
void HAL_UARTEx_RxEventCallback(UART_HandleTypeDef *uart, uint16_t size);

/* From 1. It is 0 for a handle that a driver's test has made up, which is ready and takes no time. */
static inline unsigned chipdouble_hal_uart_number_(const UART_HandleTypeDef *uart) {
    for (unsigned index = 0; uart && index < CHIPDOUBLE_HAL_UARTS_; index++)
        if (uart->Instance == &chipdouble_hal_uarts_[index]) return index + 1;
    return 0;
}

static inline HAL_StatusTypeDef HAL_UART_Init(UART_HandleTypeDef *uart) {
    const unsigned number = chipdouble_hal_uart_number_(uart);
    if (!uart) return HAL_ERROR;
    if (uart->gState == HAL_UART_STATE_RESET) CHIPDOUBLE_HAL_CALL_(HAL_UART_MspInit, (uart));
    if (number && !chipdouble_hal_.uart_clocked[number - 1])
        CHIPDOUBLE_MISUSE_("HAL_UART_Init", "UART %u is set up with its clock off, so a board sends nothing", number);
    if (number && !uart->Init.BaudRate) return HAL_ERROR;
    uart->gState = HAL_UART_STATE_READY;
    uart->RxState = HAL_UART_STATE_READY;
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_HalfDuplex_Init(UART_HandleTypeDef *uart) {
    chipdouble_not_modelled_("HAL_HalfDuplex_Init", "a UART reaches no net here, and hears no echo");
    return HAL_UART_Init(uart);
}

static inline HAL_StatusTypeDef HAL_UART_DeInit(UART_HandleTypeDef *uart) {
    if (!uart) return HAL_ERROR;
    CHIPDOUBLE_HAL_CALL_(HAL_UART_MspDeInit, (uart));
    uart->gState = HAL_UART_STATE_RESET;
    uart->RxState = HAL_UART_STATE_RESET;
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_UARTEx_DisableFifoMode(UART_HandleTypeDef *uart) {
    return uart ? HAL_OK : HAL_ERROR;
}

static inline HAL_StatusTypeDef HAL_UARTEx_SetTxFifoThreshold(UART_HandleTypeDef *uart, uint32_t threshold) {
    (void)threshold;
    return uart ? HAL_OK : HAL_ERROR;
}
#define HAL_UARTEx_SetRxFifoThreshold HAL_UARTEx_SetTxFifoThreshold

static inline HAL_UART_StateTypeDef HAL_UART_GetState(const UART_HandleTypeDef *uart) {
    chipdouble_hal_look_(CHIPDOUBLE_COARSE_LOOKS_, CHIPDOUBLE_NEVER_);
    return (HAL_UART_StateTypeDef)(uart->gState | uart->RxState);
}

/* Sending. */

static inline uint64_t chipdouble_hal_frame_ns_(const UART_HandleTypeDef *uart) {
    static const unsigned data_bits[] = {8, 9, 7};
    const unsigned bits = 1 + data_bits[uart->Init.WordLength % 3] + (uart->Init.StopBits == UART_STOPBITS_2 ? 2 : 1);
    return bits * CHIPDOUBLE_NS_PER_S_ / uart->Init.BaudRate;
}

static inline void chipdouble_hal_print_(const uint8_t *data, size_t size) {
    fwrite(data, 1, size, stdout);
    fflush(stdout);
}

static inline HAL_StatusTypeDef chipdouble_hal_uart_accepts_(const UART_HandleTypeDef *uart,
                                                             const volatile HAL_UART_StateTypeDef *state,
                                                             const uint8_t *data, uint16_t size) {
    if (chipdouble_hal_uart_number_(uart) && *state != HAL_UART_STATE_READY) {
        chipdouble_hal_look_(CHIPDOUBLE_COARSE_LOOKS_, CHIPDOUBLE_NEVER_);
        return HAL_BUSY;
    }
    if (chipdouble_hal_uart_number_(uart) && state == &uart->gState && !(uart->Init.Mode & UART_MODE_TX))
        chipdouble_misuse_("UART", "its Init.Mode has no UART_MODE_TX, so a board sends nothing");
    return data && size ? HAL_OK : HAL_ERROR;
}

/* Two bytes fit the peripheral, so they go out even after a timeout. */
static inline HAL_StatusTypeDef HAL_UART_Transmit(UART_HandleTypeDef *uart, const uint8_t *data, uint16_t size,
                                                  uint32_t timeout) {
    enum { BUFFERED = 2 };
    if (!chipdouble_hal_uart_number_(uart)) {
        if (!data || !size) return HAL_ERROR;
        if (chipdouble_hal_.whole_firmware && uart && uart->gState == HAL_UART_STATE_RESET)
            chipdouble_misuse_("UART", "before HAL_UART_Init a board sends nothing, and gives HAL_BUSY");
        chipdouble_hal_print_(data, size);
        return HAL_OK;
    }
    const HAL_StatusTypeDef accepted = chipdouble_hal_uart_accepts_(uart, &uart->gState, data, size);
    if (accepted != HAL_OK) return accepted;
    const uint64_t now_ns = chipdouble_hal_catch_up_();
    const uint64_t frame_ns = chipdouble_hal_frame_ns_(uart);
    const uint64_t allowed_ns = chipdouble_hal_allowed_ns_(chipdouble_hal_tick_.count, timeout);
    const int in_time = size * frame_ns <= allowed_ns;
    uart->gState = HAL_UART_STATE_BUSY_TX;
    chipdouble_hal_print_(data, in_time ? size : chipdouble_least_(size, allowed_ns / frame_ns + BUFFERED));
    chipdouble_hal_run_until_(now_ns + chipdouble_least_(size * frame_ns, allowed_ns));
    chipdouble_end_busy_wait_();
    uart->gState = HAL_UART_STATE_READY;
    return in_time ? HAL_OK : HAL_TIMEOUT;
}

static inline void HAL_UART_IRQHandler(UART_HandleTypeDef *uart) {
    if (!chipdouble_hal_clear_(&((USART_TypeDef *)uart->Instance)->chipdouble_line_)) return;
    uart->gState = HAL_UART_STATE_READY;
    CHIPDOUBLE_HAL_CALL_(HAL_UART_TxCpltCallback, (uart));
}

static inline void chipdouble_hal_uart_handler_(void *uart) { HAL_UART_IRQHandler((UART_HandleTypeDef *)uart); }

static inline void chipdouble_hal_on_sent_(void *context) {
    UART_HandleTypeDef *uart = (UART_HandleTypeDef *)context;
    struct chipdouble_line_ *line = &((USART_TypeDef *)uart->Instance)->chipdouble_line_;
    chipdouble_hal_raise_(line, CHIPDOUBLE_FROM_UART_, chipdouble_hal_uart_number_(uart), chipdouble_hal_uart_handler_,
                          uart);
}

static inline HAL_StatusTypeDef HAL_UART_Transmit_IT(UART_HandleTypeDef *uart, const uint8_t *data, uint16_t size) {
    const unsigned number = chipdouble_hal_uart_number_(uart);
    if (!number) {
        const HAL_StatusTypeDef status = HAL_UART_Transmit(uart, data, size, HAL_MAX_DELAY);
        if (status == HAL_OK) CHIPDOUBLE_HAL_CALL_(HAL_UART_TxCpltCallback, (uart));
        return status;
    }
    const HAL_StatusTypeDef accepted = chipdouble_hal_uart_accepts_(uart, &uart->gState, data, size);
    if (accepted != HAL_OK) return accepted;
    if (chipdouble_hal_irq_of_(CHIPDOUBLE_FROM_UART_, number) == CHIPDOUBLE_NO_IRQ_)
        CHIPDOUBLE_MISUSE_("UART", "UART %u's interrupt is not enabled, so its handle stays busy", number);
    const uint64_t due_ns = chipdouble_hal_expect_interrupts_() + size * chipdouble_hal_frame_ns_(uart);
    uart->gState = HAL_UART_STATE_BUSY_TX;
    chipdouble_hal_print_(data, size);
    chipdouble_arm_(&chipdouble_hal_uarts_[number - 1].chipdouble_sent_, due_ns, chipdouble_hal_on_sent_, uart);
    return HAL_OK;
}

/* The DMA's interrupt hands over to the UART's, which ends the transfer. */
static inline HAL_StatusTypeDef HAL_UART_Transmit_DMA(UART_HandleTypeDef *uart, const uint8_t *data, uint16_t size) {
    const HAL_StatusTypeDef status = HAL_UART_Transmit_IT(uart, data, size);
    const unsigned number = chipdouble_hal_uart_number_(uart);
    if (status != HAL_OK || !number || !chipdouble_hal_.whole_firmware) return status;
    const DMA_HandleTypeDef *dma = uart->hdmatx;
    if (dma) chipdouble_hal_check_dma_(dma, DMA_MEMORY_TO_PERIPH);
    if (!dma || dma->chipdouble_dead_ || chipdouble_hal_dma_irq_(dma) == CHIPDOUBLE_NO_IRQ_) {
        CHIPDOUBLE_MISUSE_("UART", "UART %u's DMA has no link, clock or interrupt: its handle stays busy", number);
        if (chipdouble_HAL_UART_MspInit_) chipdouble_disarm_(&chipdouble_hal_uarts_[number - 1].chipdouble_sent_);
    }
    return HAL_OK;
}

/* Receiving, from a line on which nobody sends. */

static inline HAL_StatusTypeDef HAL_UART_Receive(UART_HandleTypeDef *uart, uint8_t *data, uint16_t size,
                                                 uint32_t timeout) {
    const HAL_StatusTypeDef accepted = chipdouble_hal_uart_accepts_(uart, &uart->RxState, data, size);
    if (accepted != HAL_OK) return accepted;
    const uint64_t now_ns = chipdouble_hal_look_(CHIPDOUBLE_COARSE_LOOKS_, CHIPDOUBLE_NEVER_);
    const uint64_t allowed_ns = chipdouble_hal_allowed_ns_(chipdouble_hal_tick_.count, timeout);
    if (allowed_ns == CHIPDOUBLE_NEVER_) {
        chipdouble_not_modelled_("HAL_UART_Receive", "it waits for ever, since nothing on the bench sends to a UART");
        chipdouble_hal_idle_for_ever_();
    }
    chipdouble_hal_run_until_(now_ns + allowed_ns);
    return HAL_TIMEOUT;
}

static inline HAL_StatusTypeDef HAL_UART_Receive_IT(UART_HandleTypeDef *uart, uint8_t *data, uint16_t size) {
    const HAL_StatusTypeDef accepted = chipdouble_hal_uart_accepts_(uart, &uart->RxState, data, size);
    if (accepted == HAL_OK) uart->RxState = HAL_UART_STATE_BUSY_RX;
    return accepted;
}
#define HAL_UART_Receive_DMA HAL_UART_Receive_IT
#define HAL_UARTEx_ReceiveToIdle_IT HAL_UART_Receive_IT
#define HAL_UARTEx_ReceiveToIdle_DMA HAL_UART_Receive_IT

#ifdef __cplusplus
}
#endif

#endif
