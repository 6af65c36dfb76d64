// The features of an ESP32 or an RP2040, and a hook for board32.c.

#define MICROPY_CONFIG_ROM_LEVEL (MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES)
#define MICROPY_FLOAT_IMPL (MICROPY_FLOAT_IMPL_FLOAT)
#define MICROPY_TRACKED_ALLOC (1)

#include "../mpconfigvariant_common.h"

#define BOARD32_QUANTUM (1024)
extern unsigned long long board32_bytecodes;
void board32_throttle(void);
#define BOARD32_COUNT_BYTECODE() \
    if (++board32_bytecodes % BOARD32_QUANTUM == 0) { board32_throttle(); }
