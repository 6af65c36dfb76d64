// What makes this interpreter a stand-in for a board, and the module `board32` that measures it.
//
//   BOARD32_BYTECODES_PER_S=400000   runs no faster than that; a Pico's speed
//   BOARD32_TLS_ON_HEAP=1            takes TLS's buffers from the heap, as a Pico does

#include <stdlib.h>
#include <time.h>

#include "py/runtime.h"

#define NS_PER_S (1000000000LL)
// Time lost to other processes is made up for, but only this much of it.
#define MOST_CREDIT_NS (20000000LL)

int mbedtls_platform_set_calloc_free(void *(*allocate)(size_t, size_t), void (*release)(void *));
void __real_gc_collect_start(void);

unsigned long long board32_bytecodes;
static unsigned long collection_count;
static long long quantum_ns;

__attribute__((constructor)) static void read_environment(void) {
    const char *speed = getenv("BOARD32_BYTECODES_PER_S");
    if (speed && atoll(speed) > 0) {
        quantum_ns = BOARD32_QUANTUM * NS_PER_S / atoll(speed);
    }
    if (getenv("BOARD32_TLS_ON_HEAP")) {
        mbedtls_platform_set_calloc_free(m_tracked_calloc, m_tracked_free);
    }
}

static long long now_ns(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

// Sleeps for what a board would have needed more. Time spent idle buys nothing.
void board32_throttle(void) {
    static long long owed_ns, worked_ns;
    if (!quantum_ns) {
        return;
    }
    long long before_ns = worked_ns;
    worked_ns = now_ns(CLOCK_THREAD_CPUTIME_ID);
    owed_ns += MAX(0, quantum_ns - (worked_ns - before_ns));
    if (owed_ns > 0) {
        long long asleep_ns = now_ns(CLOCK_MONOTONIC);
        nanosleep(&(struct timespec) {owed_ns / NS_PER_S, owed_ns % NS_PER_S}, NULL);
        owed_ns = MAX(-MOST_CREDIT_NS, owed_ns - (now_ns(CLOCK_MONOTONIC) - asleep_ns));
    }
}

void __wrap_gc_collect_start(void) {
    collection_count++;
    __real_gc_collect_start();
}

static mp_obj_t bytecodes(void) {
    return mp_obj_new_int_from_ull(board32_bytecodes);
}
static MP_DEFINE_CONST_FUN_OBJ_0(bytecodes_obj, bytecodes);

static mp_obj_t collections(void) {
    return mp_obj_new_int_from_uint(collection_count);
}
static MP_DEFINE_CONST_FUN_OBJ_0(collections_obj, collections);

static const mp_rom_map_elem_t globals_table[] = {
    { MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_board32) },
    { MP_ROM_QSTR(MP_QSTR_bytecodes), MP_ROM_PTR(&bytecodes_obj) },
    { MP_ROM_QSTR(MP_QSTR_collections), MP_ROM_PTR(&collections_obj) },
};
static MP_DEFINE_CONST_DICT(globals, globals_table);

const mp_obj_module_t board32_module = {
    .base = { &mp_type_module },
    .globals = (mp_obj_dict_t *)&globals,
};
MP_REGISTER_MODULE(MP_QSTR_board32, board32_module);
