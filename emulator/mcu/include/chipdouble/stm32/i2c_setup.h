/* I²C's handle, its set-up and its speed. I2Cn is the bench's bus n. */
#ifndef CHIPDOUBLE_STM32_I2C_SETUP_H
#define CHIPDOUBLE_STM32_I2C_SETUP_H

#include "../sdk/pacing.h"
#include "dma.h"
#include "i2c_pins.h"
#include "rcc.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t ClockSpeed, Timing, DutyCycle, OwnAddress1, AddressingMode, DualAddressMode, OwnAddress2, OwnAddress2Masks,
        GeneralCallMode, NoStretchMode;
} I2C_InitTypeDef;

typedef enum {
    HAL_I2C_STATE_RESET = 0x00,
    HAL_I2C_STATE_READY = 0x20,
    HAL_I2C_STATE_BUSY_TX = 0x21,
    HAL_I2C_STATE_BUSY_RX = 0x22,
    HAL_I2C_STATE_BUSY = 0x24,
    HAL_I2C_STATE_ABORT = 0x60,
    HAL_I2C_STATE_TIMEOUT = 0xA0,
    HAL_I2C_STATE_ERROR = 0xE0
} HAL_I2C_StateTypeDef;

typedef enum { HAL_I2C_MODE_NONE = 0x00, HAL_I2C_MODE_MASTER = 0x10, HAL_I2C_MODE_MEM = 0x40 } HAL_I2C_ModeTypeDef;

enum chipdouble_i2c_stage_ {
    CHIPDOUBLE_ADDRESSING_,
    CHIPDOUBLE_LOCATING_, /* a memory call sends its location */
    CHIPDOUBLE_TURNING_,  /* and then, to read, a repeated START */
    CHIPDOUBLE_MOVING_DATA_,
    CHIPDOUBLE_ENDING_
};

struct chipdouble_i2c_job_ {
    enum chipdouble_i2c_stage_ stage;
    uint16_t shifted; /* the address as it was given */
    unsigned address;
    uint32_t hz; /* of a blocking call, or 0 if it is the bench's */
    uint16_t location;
    unsigned location_bytes; /* that are yet to be sent */
    int reading;
    const uint8_t *out;
    uint8_t *in;
    size_t size;
    size_t moved;
    int by_dma;
    int dma_irq; /* that tells of its end */
    int continues; /* the next frame goes on with this message, so its last byte is acknowledged */
    int stops;
    chipdouble_status status;
};

enum chipdouble_i2c_hold_ {
    CHIPDOUBLE_BUS_FREE_,
    CHIPDOUBLE_HELD_WRITING_, /* between the frames of a sequence */
    CHIPDOUBLE_HELD_READING_,
    CHIPDOUBLE_HELD_STUCK_ /* a call timed out, and the HAL made no STOP */
};

struct __I2C_HandleTypeDef;

struct chipdouble_i2c_ {
    I2C_InitTypeDef init; /* as it was at HAL_I2C_Init */
    uint32_t pclk_hz;     /* then, from which the first peripheral's divider was worked out */
    int dead;             /* it had no clock then, or has been reset since */
    enum chipdouble_i2c_hold_ hold;
    struct __I2C_HandleTypeDef *handle; /* whose transfer goes on in the background */
    uint32_t hz;                        /* of that transfer */
    struct chipdouble_i2c_job_ job;
    struct chipdouble_event_ step;
    struct chipdouble_line_ line;
};

typedef struct {
    volatile uint32_t ISR; /* only the errors, for which the generated handlers look */
    struct chipdouble_i2c_ chipdouble_;
    CHIPDOUBLE_HAL_RAW_(CR1, CR2, SR1, SR2, DR, CCR, TRISE, TIMINGR, ICR, TXDR, RXDR)
} I2C_TypeDef;
CHIPDOUBLE_SHARED_(I2C_TypeDef, chipdouble_i2cs_[CHIPDOUBLE_HAL_I2CS_]);
#define I2C1 (&chipdouble_i2cs_[0])
#define I2C2 (&chipdouble_i2cs_[1])
#define I2C3 (&chipdouble_i2cs_[2])
#define I2C4 (&chipdouble_i2cs_[3])

typedef struct __I2C_HandleTypeDef {
    I2C_TypeDef *Instance;
    I2C_InitTypeDef Init;
    HAL_LockTypeDef Lock;
    volatile HAL_I2C_StateTypeDef State;
    volatile uint32_t ErrorCode;
    volatile HAL_I2C_ModeTypeDef Mode;
    volatile uint32_t Devaddress; /* of the last _IT or _DMA call, by which a callback tells its devices apart */
    DMA_HandleTypeDef *hdmatx, *hdmarx;
} I2C_HandleTypeDef;

#define HAL_I2C_ERROR_NONE 0x00U
#define HAL_I2C_ERROR_BERR 0x01U
#define HAL_I2C_ERROR_ARLO 0x02U
#define HAL_I2C_ERROR_AF 0x04U
#define HAL_I2C_ERROR_OVR 0x08U
#define HAL_I2C_ERROR_DMA 0x10U
#define HAL_I2C_ERROR_TIMEOUT 0x20U
#define HAL_I2C_ERROR_SIZE 0x40U
#define HAL_I2C_ERROR_DMA_PARAM 0x80U
#define HAL_I2C_ERROR_INVALID_PARAM 0x200U
#define HAL_I2C_WRONG_START 0x200U
#define I2C_MEMADD_SIZE_8BIT 1U
#if CHIPDOUBLE_HAL_I2C_V1_
#define I2C_MEMADD_SIZE_16BIT 0x10U
#define I2C_ADDRESSINGMODE_7BIT 0x4000U
#define I2C_ADDRESSINGMODE_10BIT 0xC000U
#else
#define I2C_MEMADD_SIZE_16BIT 2U
#define I2C_ADDRESSINGMODE_7BIT 1U
#define I2C_ADDRESSINGMODE_10BIT 2U
#endif
#define I2C_DUTYCYCLE_2 0U
#define I2C_DUTYCYCLE_16_9 0x4000U
#define I2C_DUALADDRESS_DISABLE 0U
#define I2C_DUALADDRESS_ENABLE 1U
#define I2C_OA2_NOMASK 0U
#define I2C_GENERALCALL_DISABLE 0U
#define I2C_GENERALCALL_ENABLE 1U
#define I2C_NOSTRETCH_DISABLE 0U
#define I2C_NOSTRETCH_ENABLE 1U
#define I2C_ANALOGFILTER_ENABLE 0U
#define I2C_ANALOGFILTER_DISABLE 0x1000U
enum {
    I2C_FASTMODEPLUS_PB6 = 0x01, I2C_FASTMODEPLUS_PB7 = 0x02, I2C_FASTMODEPLUS_PB8 = 0x04, I2C_FASTMODEPLUS_PB9 = 0x08,
    I2C_FASTMODEPLUS_I2C1 = 0x10, I2C_FASTMODEPLUS_I2C2 = 0x20, I2C_FASTMODEPLUS_I2C3 = 0x40
};

CHIPDOUBLE_HAL_HOOK_(HAL_I2C_MspInit, (I2C_HandleTypeDef *i2c));
CHIPDOUBLE_HAL_HOOK_(HAL_I2C_MspDeInit, (I2C_HandleTypeDef *i2c));

/* A handle that is all zeros stands for one that the board's set-up, absent from a driver's test, made ready. */
static inline HAL_I2C_StateTypeDef chipdouble_hal_i2c_state_(const I2C_HandleTypeDef *i2c) {
    const int stands_in = i2c->State == HAL_I2C_STATE_RESET && !i2c->Instance && !chipdouble_hal_.whole_firmware;
    return stands_in ? HAL_I2C_STATE_READY : i2c->State;
}

static inline unsigned chipdouble_hal_bus_number_(const I2C_HandleTypeDef *i2c) {
    return i2c->Instance ? (unsigned)(i2c->Instance - chipdouble_i2cs_) + 1 : 1;
}

static inline struct chipdouble_i2c_ *chipdouble_hal_i2c_(const I2C_HandleTypeDef *i2c) {
    return &chipdouble_i2cs_[chipdouble_hal_bus_number_(i2c) - 1].chipdouble_;
}

static inline const I2C_InitTypeDef *chipdouble_hal_i2c_settings_(const I2C_HandleTypeDef *i2c) {
    return i2c->Instance ? &i2c->Instance->chipdouble_.init : &i2c->Init;
}

/* The speed. */

/* The first peripheral divides PCLK1 by a number of 12 bits. A Cortex-M divides by zero without a fault. */
static inline uint32_t chipdouble_hal_clock_speed_hz_(const I2C_InitTypeDef *init, uint32_t pclk_hz) {
    enum { CCR_BITS = 0xFFF, LEAST_STANDARD_CCR = 4 };
    const int standard = init->ClockSpeed <= CHIPDOUBLE_STANDARD_MODE_HZ_;
    const uint32_t parts = standard ? 2 : init->DutyCycle == I2C_DUTYCYCLE_2 ? 3 : 25;
    const uint32_t wanted = init->ClockSpeed ? (pclk_hz - 1) / (init->ClockSpeed * parts) + 1 : 1;
    const uint32_t ccr = (uint32_t)chipdouble_most_(wanted & CCR_BITS, standard ? LEAST_STANDARD_CCR : 1);
    const uint32_t hz = HAL_RCC_GetPCLK1Freq() / (ccr * parts);
    if (wanted > CCR_BITS || !init->ClockSpeed)
        CHIPDOUBLE_MISUSE_("ClockSpeed", "%u Hz comes out as %u Hz", (unsigned)init->ClockSpeed, (unsigned)hz);
    return hz;
}

static inline uint32_t chipdouble_hal_i2c_clock_hz_(unsigned bus) {
    const uint32_t source = chipdouble_hal_rcc_.i2c_sources[bus - 1];
    if (source == CHIPDOUBLE_FROM_HSI_ && CHIPDOUBLE_HAL_PLL_ != CHIPDOUBLE_PLL_UNKNOWN_) return CHIPDOUBLE_HAL_HSI_HZ_;
    chipdouble_hal_rely_on_clock_();
    return source == CHIPDOUBLE_FROM_SYSCLK_ ? HAL_RCC_GetSysClockFreq() : HAL_RCC_GetPCLK1Freq();
}

/* Timing counts only the low and the high. Each edge adds two or three clocks, the filter's delay, and its own rise or
 * fall, which depends on the board. Where edges that a mode allows would give that mode's speed, it is taken as meant.
 */
static inline uint32_t chipdouble_hal_timing_hz_(uint32_t timing, uint32_t clock_hz) {
    static const struct {
        uint32_t hz;
        double slowest_edges_s;
    } modes[] = {{CHIPDOUBLE_STANDARD_MODE_HZ_, 1300e-9},
                 {CHIPDOUBLE_FAST_MODE_HZ_, 600e-9},
                 {CHIPDOUBLE_FAST_PLUS_HZ_, 240e-9}};
    enum { PRESC_SHIFT = 28, SCLH_SHIFT = 8, LEAST_SYNC_CLOCKS = 4, MOST_SYNC_CLOCKS = 6 };
    const double filters_s = 100e-9;
    const uint32_t counted =
        ((timing >> PRESC_SHIFT) + 1) * ((uint8_t)timing + 1U + (uint8_t)(timing >> SCLH_SHIFT) + 1U);
    const double shortest_s = (double)(counted + LEAST_SYNC_CLOCKS) / clock_hz;
    const double usual_s = (double)(counted + MOST_SYNC_CLOCKS) / clock_hz + filters_s;
    for (size_t n = 0; n < sizeof modes / sizeof *modes; n++) {
        const double period_s = 1.0 / modes[n].hz;
        if (shortest_s <= period_s && period_s <= usual_s + modes[n].slowest_edges_s) return modes[n].hz;
    }
    return (uint32_t)(1 / usual_s);
}

/* 0 leaves the bench's speed. */
static inline uint32_t chipdouble_hal_i2c_hz_(const I2C_HandleTypeDef *i2c) {
    const I2C_InitTypeDef *init = chipdouble_hal_i2c_settings_(i2c);
    const int whole = chipdouble_hal_.whole_firmware;
    const uint32_t pclk_hz = chipdouble_hal_i2c_(i2c)->pclk_hz;
    if (whole && CHIPDOUBLE_HAL_I2C_V1_)
        return chipdouble_hal_rcc_.doubt ? init->ClockSpeed : chipdouble_hal_clock_speed_hz_(init, pclk_hz);
    if (!whole && (init->ClockSpeed || !init->Timing)) return init->ClockSpeed;
    if (whole || SystemCoreClock != CHIPDOUBLE_HAL_DEFAULT_HZ_)
        return chipdouble_hal_timing_hz_(init->Timing, chipdouble_hal_i2c_clock_hz_(chipdouble_hal_bus_number_(i2c)));
    chipdouble_misuse_("Timing", "the program sets no clock for it to divide, so the bus stays at the bench's speed: "
                                 "call SystemClock_Config, or set SystemCoreClock");
    return 0;
}

/* The set-up. */

/* It lets go of the bus with no STOP, and forgets its transfer. */
static inline void chipdouble_hal_i2c_switch_off_(I2C_TypeDef *instance) {
    struct chipdouble_i2c_ *peripheral = &instance->chipdouble_;
    chipdouble_disarm_(&peripheral->step);
    chipdouble_hal_clear_(&peripheral->line);
    if (peripheral->hold != CHIPDOUBLE_BUS_FREE_ || peripheral->handle) {
        chipdouble_choose_bus_((unsigned)(instance - chipdouble_i2cs_) + 1);
        chipdouble_pace_bus_(0);
        chipdouble_i2c_release();
    }
    peripheral->hold = CHIPDOUBLE_BUS_FREE_;
    peripheral->handle = NULL;
}

static inline void chipdouble_hal_i2c_reset_(I2C_TypeDef *instance) {
    chipdouble_hal_i2c_switch_off_(instance);
    instance->chipdouble_.dead = 1;
}

#define CHIPDOUBLE_HAL_I2C_RESET_(name)                                                          \
    static inline void __HAL_RCC_##name##_FORCE_RESET(void) { chipdouble_hal_i2c_reset_(name); } \
    static inline void __HAL_RCC_##name##_RELEASE_RESET(void) {}
CHIPDOUBLE_HAL_I2C_RESET_(I2C1)
CHIPDOUBLE_HAL_I2C_RESET_(I2C2)
CHIPDOUBLE_HAL_I2C_RESET_(I2C3)
CHIPDOUBLE_HAL_I2C_RESET_(I2C4)
#define __HAL_I2C_DISABLE(i2c) chipdouble_hal_i2c_switch_off_((i2c)->Instance ? (i2c)->Instance : I2C1)
#define __HAL_I2C_ENABLE(i2c) ((void)(i2c))
#define __HAL_I2C_RESET_HANDLE_STATE(i2c) ((i2c)->State = HAL_I2C_STATE_RESET)

static inline int chipdouble_hal_pclk_is_enough_(uint32_t speed_hz) {
    enum { FOR_STANDARD_HZ = 2000000, FOR_FAST_HZ = 4000000 };
    return HAL_RCC_GetPCLK1Freq() >= (speed_hz <= CHIPDOUBLE_STANDARD_MODE_HZ_ ? FOR_STANDARD_HZ : FOR_FAST_HZ);
}

static inline HAL_StatusTypeDef HAL_I2C_Init(I2C_HandleTypeDef *i2c) {
    if (!i2c) return HAL_ERROR;
    const unsigned bus = chipdouble_hal_bus_number_(i2c);
    const char name[] = {'I', '2', 'C', (char)('0' + bus), '\0'};
    struct chipdouble_i2c_ *peripheral = chipdouble_hal_i2c_(i2c);
    if (i2c->State == HAL_I2C_STATE_RESET) {
        i2c->Lock = HAL_UNLOCKED;
        CHIPDOUBLE_HAL_CALL_(HAL_I2C_MspInit, (i2c));
    }
    i2c->State = HAL_I2C_STATE_BUSY;
    __HAL_I2C_DISABLE(i2c);
    if (CHIPDOUBLE_HAL_I2C_V1_ && !chipdouble_hal_pclk_is_enough_(i2c->Init.ClockSpeed)) return HAL_ERROR;
    if (CHIPDOUBLE_HAL_I2C_V1_ && i2c->Init.ClockSpeed > CHIPDOUBLE_FAST_MODE_HZ_)
        CHIPDOUBLE_MISUSE_("ClockSpeed", "%u Hz is above this peripheral's 400 kHz", (unsigned)i2c->Init.ClockSpeed);
    peripheral->init = i2c->Init;
    peripheral->pclk_hz = chipdouble_hal_.whole_firmware ? HAL_RCC_GetPCLK1Freq() : CHIPDOUBLE_HAL_HSI_HZ_;
    const int clocked = chipdouble_hal_.i2c_clocked[bus - 1];
    peripheral->dead =
        i2c->Instance && !chipdouble_hal_check_clock_(clocked, chipdouble_HAL_I2C_MspInit_ != NULL, name);
    const int on_hsi = chipdouble_hal_rcc_.i2c_sources[bus - 1] == CHIPDOUBLE_FROM_HSI_;
    if (on_hsi && chipdouble_hal_.whole_firmware && !(chipdouble_hal_rcc_.running & RCC_OSCILLATORTYPE_HSI)) {
        chipdouble_misuse_(name, "its clock is the HSI, which is off");
        peripheral->dead = 1;
    }
    i2c->ErrorCode = HAL_I2C_ERROR_NONE;
    i2c->State = HAL_I2C_STATE_READY;
    i2c->Mode = HAL_I2C_MODE_NONE;
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_I2C_DeInit(I2C_HandleTypeDef *i2c) {
    if (!i2c) return HAL_ERROR;
    __HAL_I2C_DISABLE(i2c);
    CHIPDOUBLE_HAL_CALL_(HAL_I2C_MspDeInit, (i2c));
    i2c->ErrorCode = HAL_I2C_ERROR_NONE;
    i2c->State = HAL_I2C_STATE_RESET;
    i2c->Mode = HAL_I2C_MODE_NONE;
    return HAL_OK;
}

static inline HAL_I2C_StateTypeDef HAL_I2C_GetState(const I2C_HandleTypeDef *i2c) {
    if (chipdouble_hal_i2c_state_(i2c) != HAL_I2C_STATE_READY)
        chipdouble_hal_look_(CHIPDOUBLE_COARSE_LOOKS_, CHIPDOUBLE_NEVER_);
    return chipdouble_hal_i2c_state_(i2c);
}

static inline HAL_I2C_ModeTypeDef HAL_I2C_GetMode(const I2C_HandleTypeDef *i2c) { return i2c->Mode; }
static inline uint32_t HAL_I2C_GetError(const I2C_HandleTypeDef *i2c) { return i2c->ErrorCode; }

static inline HAL_StatusTypeDef HAL_I2CEx_ConfigAnalogFilter(I2C_HandleTypeDef *i2c, uint32_t filter) {
    (void)filter;
    return chipdouble_hal_i2c_state_(i2c) == HAL_I2C_STATE_READY ? HAL_OK : HAL_BUSY;
}
#define HAL_I2CEx_ConfigDigitalFilter HAL_I2CEx_ConfigAnalogFilter

/* It only makes the pins stronger. */
static inline void HAL_I2CEx_EnableFastModePlus(uint32_t pins) { (void)pins; }
static inline void HAL_I2CEx_DisableFastModePlus(uint32_t pins) { (void)pins; }

#ifdef __cplusplus
}
#endif

#endif
