// Everything outside the processor is a call to the host: see Peripherals in ../board.py.
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "py/stream.h"
#include "shared/readline/readline.h"
#include "shared/runtime/gchelper.h"
#include "shared/runtime/pyexec.h"

#define STACK_LIMIT (15 * 1024)  // the pyboard's 16 KB, less its margin

static int host(const char *name, int number, const void *data, int size) {
    register int r0 __asm__("r0") = (int)name, r1 __asm__("r1") = number;
    register int r2 __asm__("r2") = (int)data, r3 __asm__("r3") = size;
    __asm__ volatile("svc 0" : "+r"(r0), "+r"(r1) : "r"(r2), "r"(r3) : "memory");
    int result = r0, is_interrupted = r1;
    if (is_interrupted) {
        mp_sched_keyboard_interrupt();
    }
    return result;
}

// host.call(name, number, buffer) for Python. A negative result is an errno.
static mp_obj_t host_call(mp_obj_t name, mp_obj_t number, mp_obj_t buffer) {
    mp_buffer_info_t data;
    mp_get_buffer_raise(buffer, &data, MP_BUFFER_READ);
    int result = host(mp_obj_str_get_str(name), mp_obj_get_int(number), data.buf, data.len);
    if (result < 0) {
        mp_raise_OSError(-result);
    }
    return MP_OBJ_NEW_SMALL_INT(result);
}
static MP_DEFINE_CONST_FUN_OBJ_3(host_call_obj, host_call);
static const mp_rom_map_elem_t host_table[] = {
    {MP_ROM_QSTR(MP_QSTR_call), MP_ROM_PTR(&host_call_obj)},
};
static MP_DEFINE_CONST_DICT(host_globals, host_table);
const mp_obj_module_t host_module = {{&mp_type_module}, (mp_obj_dict_t *)&host_globals};
MP_REGISTER_MODULE(MP_QSTR_host, host_module);

static uint8_t input[256];
static int input_size, input_used;

int mp_hal_stdin_rx_chr(void) {
    while (input_used == input_size) {
        input_size = host("receive", 0, input, sizeof input);
        input_used = 0;
        mp_handle_pending(true);
    }
    return input[input_used++];
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return flags & (host("poll", 0, NULL, 0) | (input_used < input_size ? MP_STREAM_POLL_RD : 0));
}

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t size) {
    return host("send", 0, text, size);
}

void mp_hal_set_interrupt_char(int character) { host("interrupt_on", character, NULL, 0); }
mp_uint_t mp_hal_ticks_ms(void) { return host("ticks_ms", 0, NULL, 0); }
mp_uint_t mp_hal_ticks_us(void) { return host("ticks_us", 0, NULL, 0); }
mp_uint_t mp_hal_ticks_cpu(void) { return mp_hal_ticks_us(); }
void mp_hal_delay_us(mp_uint_t us) { host("sleep_us", us, NULL, 0); }

void mp_hal_delay_ms(mp_uint_t ms) {
    mp_hal_delay_us(1000 * ms);
    mp_handle_pending(true);
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *value) {
    __builtin_trap();
}

void start(char *heap, char *heap_end) {
    mp_stack_ctrl_init();
    mp_stack_set_limit(STACK_LIMIT);
    for (;;) {
        gc_init(heap, heap_end);
        mp_init();
        readline_init0();
        pyexec_frozen_module("_boot.py", false);
        pyexec_file_if_exists("boot.py");
        if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
            pyexec_file_if_exists("main.py");
        }
        while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl()
                                                          : pyexec_friendly_repl())) {
        }
        mp_hal_stdout_tx_str("MPY: soft reboot\r\n");
        gc_sweep_all();
        mp_deinit();
    }
}
