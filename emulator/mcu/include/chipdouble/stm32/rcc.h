/* The clock tree, as far as it decides the speed of the core, the timers and I²C. */
#ifndef CHIPDOUBLE_STM32_RCC_H
#define CHIPDOUBLE_STM32_RCC_H

#include "gates.h"
#include "rcc_names.h"
#include "tick.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t PLLState, PLLSource, PLLM, PLLN, PLLP, PLLQ, PLLR, PLLMUL, PLLDIV, PREDIV;
} RCC_PLLInitTypeDef;

typedef struct {
    uint32_t OscillatorType, HSEState, HSEPredivValue, LSEState, HSIState, HSIDiv, HSICalibrationValue, LSIState,
        MSIState, MSICalibrationValue, MSIClockRange, HSI48State;
    RCC_PLLInitTypeDef PLL;
} RCC_OscInitTypeDef;

typedef struct {
    uint32_t ClockType, SYSCLKSource, AHBCLKDivider, APB1CLKDivider, APB2CLKDivider;
} RCC_ClkInitTypeDef;

typedef struct {
    uint32_t PLLSAI1Source, PLLSAI1M, PLLSAI1N, PLLSAI1P, PLLSAI1Q, PLLSAI1R, PLLSAI1ClockOut;
} RCC_PLLSAI1InitTypeDef;

typedef struct {
    uint32_t PeriphClockSelection, I2c1ClockSelection, I2c2ClockSelection, I2c3ClockSelection, I2c4ClockSelection,
        Usart1ClockSelection, Usart2ClockSelection, Usart3ClockSelection, Uart4ClockSelection, Uart5ClockSelection,
        Lpuart1ClockSelection, AdcClockSelection, Adc12ClockSelection, RTCClockSelection, Tim1ClockSelection,
        Tim15ClockSelection, UsbClockSelection;
    RCC_PLLSAI1InitTypeDef PLLSAI1;
} RCC_PeriphCLKInitTypeDef;

struct chipdouble_rcc_ {
    uint32_t running; /* the RCC_OSCILLATORTYPE_ of each oscillator that is on; 0 as at reset */
    uint32_t hse_divider;
    uint32_t hsi_divider;
    uint32_t msi_hz; /* 0 as at reset */
    RCC_PLLInitTypeDef pll;
    RCC_ClkInitTypeDef tree; /* a divider of 0 is as at reset: 1 */
    uint32_t latency;
    uint32_t i2c_sources[CHIPDOUBLE_HAL_I2CS_];
    const char *doubt; /* why the system clock is a guess */
};
CHIPDOUBLE_SHARED_(struct chipdouble_rcc_, chipdouble_hal_rcc_);

static inline uint32_t chipdouble_hal_divider_(uint32_t setting) { return setting ? setting : 1; }

static inline uint32_t HAL_RCC_GetHCLKFreq(void) { return SystemCoreClock; }

static inline uint32_t HAL_RCC_GetSysClockFreq(void) {
    return SystemCoreClock * chipdouble_hal_divider_(chipdouble_hal_rcc_.tree.AHBCLKDivider);
}

static inline uint32_t chipdouble_hal_apb_divider_(int second) {
    const RCC_ClkInitTypeDef *tree = &chipdouble_hal_rcc_.tree;
    return chipdouble_hal_divider_(second && !CHIPDOUBLE_HAL_ONE_APB_ ? tree->APB2CLKDivider : tree->APB1CLKDivider);
}

static inline uint32_t HAL_RCC_GetPCLK1Freq(void) { return SystemCoreClock / chipdouble_hal_apb_divider_(0); }
static inline uint32_t HAL_RCC_GetPCLK2Freq(void) { return SystemCoreClock / chipdouble_hal_apb_divider_(1); }
static inline void SystemCoreClockUpdate(void) {}

/* Wherever a time on the bench comes from a count of cycles. */
static inline void chipdouble_hal_rely_on_clock_(void) {
    if (!chipdouble_hal_rcc_.doubt) return;
    CHIPDOUBLE_NOT_MODELLED_("system clock", "a time is counted in its cycles, but %s", chipdouble_hal_rcc_.doubt);
    chipdouble_hal_rcc_.doubt = NULL;
}

static inline uint64_t chipdouble_hal_crystal_hz_(void) {
    enum { USUAL_HZ = 8000000 };
    const uint32_t hz = chipdouble_hal_hse_hz_();
    if (!hz)
        chipdouble_hal_rcc_.doubt = "the crystal is unknown: put the project's hal_conf.h on -I, or give -DHSE_VALUE";
    return hz ? hz : (uint32_t)USUAL_HZ;
}

static inline uint32_t chipdouble_hal_msi_hz_(void) {
    enum { AT_RESET_HZ = 4000000 };
    return chipdouble_hal_rcc_.msi_hz ? chipdouble_hal_rcc_.msi_hz : (uint32_t)AT_RESET_HZ;
}

static inline void chipdouble_hal_check_pll_(const char *what, double mhz, double lowest_mhz, double highest_mhz) {
    if (chipdouble_hal_rcc_.doubt || (lowest_mhz <= mhz && mhz <= highest_mhz)) return;
    CHIPDOUBLE_MISUSE_("PLL", "its %s is %.4g MHz, and must be from %g to %g MHz", what, mhz, lowest_mhz, highest_mhz);
}

static inline uint64_t chipdouble_hal_pll_hz_(void) {
    const struct chipdouble_rcc_ *rcc = &chipdouble_hal_rcc_;
    const RCC_PLLInitTypeDef *pll = &rcc->pll;
    const enum chipdouble_pll_ kind = CHIPDOUBLE_HAL_PLL_;
    uint64_t hz = CHIPDOUBLE_HAL_HSI_HZ_;
    if (pll->PLLSource == RCC_PLLSOURCE_HSE)
        hz = chipdouble_hal_crystal_hz_() / chipdouble_hal_divider_(rcc->hse_divider);
    if (pll->PLLSource == RCC_PLLSOURCE_MSI) hz = chipdouble_hal_msi_hz_();
    if (pll->PLLSource == RCC_PLLSOURCE_HSI_DIV2) hz /= 2;
    if (kind == CHIPDOUBLE_PLL_TIMES_MUL_) return hz * pll->PLLMUL;

    const int over_p = kind == CHIPDOUBLE_PLL_OVER_P_;
    const double input_mhz = (double)hz / 1e6 / chipdouble_hal_divider_(pll->PLLM);
    chipdouble_hal_check_pll_("input", input_mhz, over_p ? 0.95 : 2.66, over_p ? 2.1 : 16);
    chipdouble_hal_check_pll_("VCO", input_mhz * pll->PLLN, over_p ? 100 : 64, over_p ? 432 : 344);
    const uint32_t last_divider = over_p ? pll->PLLP / 2 * 2 : pll->PLLR; /* the register holds half of P */
    return hz * pll->PLLN / chipdouble_hal_divider_(pll->PLLM) / chipdouble_hal_divider_(last_divider);
}

static inline uint64_t chipdouble_hal_source_hz_(uint32_t source) {
    const enum chipdouble_pll_ kind = CHIPDOUBLE_HAL_PLL_;
    chipdouble_hal_rcc_.doubt = NULL;
    if (kind == CHIPDOUBLE_PLL_UNKNOWN_) {
        chipdouble_hal_rcc_.doubt = "the bench does not know this family's clock tree";
        return HAL_RCC_GetSysClockFreq();
    }
    switch (source) {
    case RCC_SYSCLKSOURCE_PLLCLK: return chipdouble_hal_pll_hz_();
    case RCC_SYSCLKSOURCE_HSE: return chipdouble_hal_crystal_hz_();
    case RCC_SYSCLKSOURCE_MSI: return chipdouble_hal_msi_hz_();
    default: return CHIPDOUBLE_HAL_HSI_HZ_ / chipdouble_hal_divider_(chipdouble_hal_rcc_.hsi_divider);
    }
}

/* Oscillators are named by their RCC_OSCILLATORTYPE_. */

/* An unknown family may start on either of its inner oscillators. */
static inline struct chipdouble_rcc_ *chipdouble_hal_start_rcc_(void) {
    struct chipdouble_rcc_ *rcc = &chipdouble_hal_rcc_;
    if (rcc->running) return rcc;
    rcc->running = CHIPDOUBLE_HAL_STARTS_ON_MSI_ ? RCC_OSCILLATORTYPE_MSI : RCC_OSCILLATORTYPE_HSI;
    if (CHIPDOUBLE_HAL_STARTS_ON_MSI_) rcc->tree.SYSCLKSource = RCC_SYSCLKSOURCE_MSI;
    if (CHIPDOUBLE_HAL_PLL_ == CHIPDOUBLE_PLL_UNKNOWN_) rcc->running |= RCC_OSCILLATORTYPE_MSI;
    return rcc;
}

static inline uint32_t chipdouble_hal_behind_pll_(const RCC_PLLInitTypeDef *pll) {
    if (pll->PLLSource == RCC_PLLSOURCE_HSE) return RCC_OSCILLATORTYPE_HSE;
    return pll->PLLSource == RCC_PLLSOURCE_MSI ? RCC_OSCILLATORTYPE_MSI : RCC_OSCILLATORTYPE_HSI;
}

static inline uint32_t chipdouble_hal_behind_system_(uint32_t source) {
    if (source == RCC_SYSCLKSOURCE_PLLCLK) return chipdouble_hal_behind_pll_(&chipdouble_hal_rcc_.pll);
    if (source == RCC_SYSCLKSOURCE_HSE) return RCC_OSCILLATORTYPE_HSE;
    return source == RCC_SYSCLKSOURCE_MSI ? RCC_OSCILLATORTYPE_MSI : RCC_OSCILLATORTYPE_HSI;
}

/* Gives 0 if that would stop the system clock. */
static inline int chipdouble_hal_switch_oscillators_(const RCC_OscInitTypeDef *init) {
    struct chipdouble_rcc_ *rcc = &chipdouble_hal_rcc_;
    const int knows_source = chipdouble_hal_.whole_firmware || CHIPDOUBLE_HAL_PLL_ != CHIPDOUBLE_PLL_UNKNOWN_;
    uint32_t stopped = 0;
    if (init->HSEState == RCC_HSE_OFF) stopped |= init->OscillatorType & RCC_OSCILLATORTYPE_HSE;
    if (init->HSIState == RCC_HSI_OFF) stopped |= init->OscillatorType & RCC_OSCILLATORTYPE_HSI;
    if (init->MSIState == RCC_MSI_OFF) stopped |= init->OscillatorType & RCC_OSCILLATORTYPE_MSI;
    if (knows_source && stopped & chipdouble_hal_behind_system_(rcc->tree.SYSCLKSource)) return 0;
    if (init->OscillatorType & ~stopped & RCC_OSCILLATORTYPE_HSI && !init->HSICalibrationValue)
        chipdouble_misuse_("HSICalibrationValue", "0 slows a board's HSI: give RCC_HSICALIBRATION_DEFAULT");
    rcc->running = (rcc->running | init->OscillatorType) & ~stopped;
    return 1;
}

static inline HAL_StatusTypeDef HAL_RCC_OscConfig(const RCC_OscInitTypeDef *init) {
    static const uint32_t msi_khz[] = {100, 200, 400, 800, 1000, 2000, 4000, 8000, 16000, 24000, 32000, 48000};
    struct chipdouble_rcc_ *rcc = chipdouble_hal_start_rcc_();
    if (!init || !chipdouble_hal_switch_oscillators_(init)) return HAL_ERROR;
    if (init->OscillatorType & RCC_OSCILLATORTYPE_HSE && CHIPDOUBLE_HAL_DIVIDES_HSE_)
        rcc->hse_divider = init->HSEPredivValue;
    if (init->OscillatorType & RCC_OSCILLATORTYPE_HSI && CHIPDOUBLE_HAL_DIVIDES_HSI_) rcc->hsi_divider = init->HSIDiv;
    if (init->OscillatorType & RCC_OSCILLATORTYPE_MSI && init->MSIClockRange <= RCC_MSIRANGE_11)
        rcc->msi_hz = msi_khz[init->MSIClockRange] * 1000;
    if (chipdouble_hal_.whole_firmware && !rcc->doubt) /* a running oscillator's new range takes effect at once */
        SystemCoreClock = (uint32_t)(chipdouble_hal_source_hz_(rcc->tree.SYSCLKSource) /
                                     chipdouble_hal_divider_(rcc->tree.AHBCLKDivider));
    if (init->PLL.PLLState == RCC_PLL_NONE) return HAL_OK;

    const int changes = __builtin_memcmp(&init->PLL, &rcc->pll, sizeof rcc->pll) != 0;
    if (rcc->tree.SYSCLKSource == RCC_SYSCLKSOURCE_PLLCLK) return changes ? HAL_ERROR : HAL_OK;
    if (init->PLL.PLLState == RCC_PLL_ON && !(rcc->running & chipdouble_hal_behind_pll_(&init->PLL)))
        return HAL_TIMEOUT;
    rcc->pll = init->PLL;
    return HAL_OK;
}

static inline void chipdouble_hal_check_speed_(uint32_t latency) {
    const uint32_t needed = (SystemCoreClock - 1) / CHIPDOUBLE_HAL_HZ_PER_WAIT_STATE_;
    const double mhz = SystemCoreClock / 1e6;
    if (chipdouble_hal_rcc_.doubt) return;
    if (SystemCoreClock > CHIPDOUBLE_HAL_MOST_HZ_)
        CHIPDOUBLE_MISUSE_("HAL_RCC_ClockConfig", "%g MHz is above the family's %g MHz", mhz,
                           CHIPDOUBLE_HAL_MOST_HZ_ / 1e6);
    else if (latency < needed)
        CHIPDOUBLE_FAIL_(
            "a board misreads its flash at %g MHz with FLASH_LATENCY_%u: it needs at least FLASH_LATENCY_%u", mhz,
            (unsigned)latency, (unsigned)needed);
    else if (HAL_RCC_GetPCLK1Freq() > CHIPDOUBLE_HAL_MOST_APB1_HZ_ ||
             HAL_RCC_GetPCLK2Freq() / 2 > CHIPDOUBLE_HAL_MOST_APB1_HZ_)
        CHIPDOUBLE_MISUSE_("HAL_RCC_ClockConfig", "APB1 is at %g MHz and APB2 at %g, and their limits are %g and %g",
                           HAL_RCC_GetPCLK1Freq() / 1e6, HAL_RCC_GetPCLK2Freq() / 1e6,
                           CHIPDOUBLE_HAL_MOST_APB1_HZ_ / 1e6, CHIPDOUBLE_HAL_MOST_APB1_HZ_ / 1e6 * 2);
}

static inline HAL_StatusTypeDef HAL_RCC_ClockConfig(const RCC_ClkInitTypeDef *init, uint32_t latency) {
    struct chipdouble_rcc_ *rcc = chipdouble_hal_start_rcc_();
    uint64_t system_hz = HAL_RCC_GetSysClockFreq();
    if (!init) return HAL_ERROR;
    if (init->ClockType & RCC_CLOCKTYPE_SYSCLK) {
        if (init->SYSCLKSource == RCC_SYSCLKSOURCE_PLLCLK && rcc->pll.PLLState != RCC_PLL_ON) return HAL_ERROR;
        if (!(rcc->running & chipdouble_hal_behind_system_(init->SYSCLKSource))) return HAL_ERROR;
        system_hz = chipdouble_hal_source_hz_(init->SYSCLKSource);
        if (!system_hz || system_hz > UINT32_MAX) chipdouble_fail_("the PLL cannot lock with these factors");
        rcc->tree.SYSCLKSource = init->SYSCLKSource;
    }
    if (init->ClockType & RCC_CLOCKTYPE_HCLK) rcc->tree.AHBCLKDivider = init->AHBCLKDivider;
    if (init->ClockType & RCC_CLOCKTYPE_PCLK1) rcc->tree.APB1CLKDivider = init->APB1CLKDivider;
    if (init->ClockType & RCC_CLOCKTYPE_PCLK2) rcc->tree.APB2CLKDivider = init->APB2CLKDivider;
    rcc->latency = latency;
    SystemCoreClock = (uint32_t)(system_hz / chipdouble_hal_divider_(rcc->tree.AHBCLKDivider));
    chipdouble_hal_.whole_firmware = 1;
    chipdouble_hal_check_speed_(latency);
    return chipdouble_hal_init_tick_(uwTickPrio);
}

static inline void HAL_RCC_GetClockConfig(RCC_ClkInitTypeDef *tree, uint32_t *latency) {
    tree->ClockType = RCC_CLOCKTYPE_SYSCLK | RCC_CLOCKTYPE_HCLK | RCC_CLOCKTYPE_PCLK1 | RCC_CLOCKTYPE_PCLK2;
    tree->SYSCLKSource = chipdouble_hal_start_rcc_()->tree.SYSCLKSource;
    tree->AHBCLKDivider = chipdouble_hal_divider_(chipdouble_hal_rcc_.tree.AHBCLKDivider);
    tree->APB1CLKDivider = chipdouble_hal_apb_divider_(0);
    tree->APB2CLKDivider = chipdouble_hal_apb_divider_(1);
    *latency = chipdouble_hal_rcc_.latency;
}

static inline HAL_StatusTypeDef HAL_RCCEx_PeriphCLKConfig(const RCC_PeriphCLKInitTypeDef *init) {
    uint32_t *sources = chipdouble_hal_rcc_.i2c_sources;
    if (init->PeriphClockSelection & RCC_PERIPHCLK_I2C1) sources[0] = init->I2c1ClockSelection;
    if (init->PeriphClockSelection & RCC_PERIPHCLK_I2C2) sources[1] = init->I2c2ClockSelection;
    if (init->PeriphClockSelection & RCC_PERIPHCLK_I2C3) sources[2] = init->I2c3ClockSelection;
    if (init->PeriphClockSelection & RCC_PERIPHCLK_I2C4) sources[3] = init->I2c4ClockSelection;
    return HAL_OK;
}

/* The bench's oscillators never fail and need no trimming. */
static inline void HAL_RCC_EnableCSS(void) {}
static inline void HAL_RCC_NMI_IRQHandler(void) {}
static inline void HAL_RCCEx_EnableMSIPLLMode(void) {}
#define __HAL_RCC_LSEDRIVE_CONFIG(drive) ((void)(drive))
#define __HAL_RCC_RTC_ENABLE() ((void)0)
#define __HAL_RCC_RTC_DISABLE() ((void)0)

#ifdef __cplusplus
}
#endif

#endif
