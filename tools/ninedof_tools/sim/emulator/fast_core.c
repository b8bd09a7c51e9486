/* Runs the Cortex-M0+ instructions that touch only the core, memory, spin locks and the divider.
 *
 * It stops before any other instruction and leaves that one to rp2040py, which so keeps the
 * peripherals, the interrupts and the clock. Cycle counts are rp2040py's.
 */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef uint32_t u32;

enum { SP = 13, LR = 14, PC = 15 };
enum { ROM_BYTES = 16 << 10, RAM_BYTES = 264 << 10, FLASH_BYTES = 16 << 20 };
enum { FLASH = 0x10000000, RAM = 0x20000000 };
enum { UDIVIDEND, UDIVISOR, SDIVIDEND, SDIVISOR, QUOTIENT, REMAINDER, STATUS, DIVIDER_WORDS };
enum { READY = 1, DIRTY = 2 };
enum { STORE_32, STORE_16, STORE_8, LOAD_S8, LOAD_32, LOAD_16, LOAD_8, LOAD_S16 };
enum { LEFT, RIGHT, ARITHMETIC, ROTATE };
enum { PRIMASK = 16, SPIN_LOCKS = 32 };
static const u32 CORE_NUMBER = 0xD0000000, DIVIDER = 0xD0000060, SPIN_LOCK = 0xD0000100;
static const u32 EXCEPTION_RETURN = 0xF0000000;

/* fast_core.py repeats this layout. */
typedef struct {
    u32 *registers;
    uint8_t *rom, *ram, *flash;
    u32 apsr;
    bool masked, interrupt_may_wait;
    u32 spin_locks, divider[DIVIDER_WORDS];
} State;

typedef struct {
    bool n, z, c, v;
} Flags;

static inline u32 set_nz(Flags *flags, u32 result) {
    flags->n = result >> 31;
    flags->z = !result;
    return result;
}

static inline u32 add(Flags *flags, u32 a, u32 b, bool carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    flags->c = sum >> 32;
    flags->v = ((a ^ (u32)sum) & (b ^ (u32)sum)) >> 31;
    return set_nz(flags, (u32)sum);
}

static inline u32 shift(Flags *flags, int kind, u32 value, u32 count) {
    if (count == 0) return set_nz(flags, value);
    if (kind == LEFT) {
        uint64_t longer = count > 32 ? 0 : (uint64_t)value << count;
        flags->c = longer >> 32 & 1;
        return set_nz(flags, (u32)longer);
    }
    if (kind == ROTATE) {
        value = value >> (count & 31) | value << (-count & 31);
        flags->c = value >> 31;
        return set_nz(flags, value);
    }
    int64_t longer = kind == ARITHMETIC ? (int64_t)(int32_t)value : (int64_t)value;
    longer >>= count > 33 ? 32 : count - 1;
    flags->c = longer & 1;
    return set_nz(flags, (u32)(longer >> 1));
}

static inline bool holds(const Flags *flags, u32 condition) {
    bool result;
    switch (condition >> 1) {
    case 0: result = flags->z; break;
    case 1: result = flags->c; break;
    case 2: result = flags->n; break;
    case 3: result = flags->v; break;
    case 4: result = flags->c && !flags->z; break;
    case 5: result = flags->n == flags->v; break;
    default: result = flags->n == flags->v && !flags->z;
    }
    return result != (condition & 1);
}

/* Where these bytes are, or NULL unless they are plain memory. */
static inline uint8_t *locate(const State *state, u32 address, u32 size, bool writes) {
    if (address - RAM <= RAM_BYTES - size) return state->ram + (address - RAM);
    if (writes) return NULL;
    if (address - FLASH <= FLASH_BYTES - size) return state->flash + (address - FLASH);
    return address <= ROM_BYTES - size ? state->rom + address : NULL;
}

static void use_divider(u32 *divider, u32 index, bool writes, u32 *value) {
    u32 slot = index < QUOTIENT ? index & 1 : index; /* signed and unsigned operands are one */
    if (!writes) {
        *value = divider[slot];
        if (index == QUOTIENT) divider[STATUS] &= ~DIRTY;
        return;
    }
    divider[slot] = *value;
    divider[STATUS] = READY | DIRTY;
    if (index >= QUOTIENT) return;
    int64_t dividend = divider[UDIVIDEND], divisor = divider[UDIVISOR];
    if (index >= SDIVIDEND) dividend = (int32_t)dividend, divisor = (int32_t)divisor;
    divider[QUOTIENT] = (u32)(divisor ? dividend / divisor : dividend < 0 ? 1 : -1);
    divider[REMAINDER] = (u32)(divisor ? dividend % divisor : dividend);
}

/* Like the functions below, this gives its cycles, or 0 having done nothing. */
static int use_core_register(State *state, u32 address, bool writes, u32 *value) {
    if (address - DIVIDER < 4 * DIVIDER_WORDS) {
        use_divider(state->divider, (address - DIVIDER) / 4, writes, value);
    } else if (address - SPIN_LOCK < 4 * SPIN_LOCKS) {
        u32 lock = 1u << (address - SPIN_LOCK) / 4;
        if (!writes) *value = lock & ~state->spin_locks;
        state->spin_locks = writes ? state->spin_locks & ~lock : state->spin_locks | lock;
    } else if (address == CORE_NUMBER && !writes) {
        *value = 0;
    } else {
        return 0;
    }
    return 1;
}

static inline int transfer(State *state, int kind, u32 address, u32 *value) {
    static const uint8_t SIZES[] = {4, 2, 1, 1, 4, 2, 1, 2};
    u32 size = SIZES[kind];
    bool writes = kind <= STORE_8;
    if (address & (size - 1)) return 0;
    uint8_t *place = locate(state, address, size, writes);
    if (!place && size != 4 && address != CORE_NUMBER) return 0;
    if (!place) return use_core_register(state, address, writes, value);
    uint16_t half;
    switch (kind) {
    case STORE_32: memcpy(place, value, 4); break;
    case STORE_16: memcpy(place, value, 2); break;
    case STORE_8: *place = (uint8_t)*value; break;
    case LOAD_32: memcpy(value, place, 4); break;
    case LOAD_8: *value = *place; break;
    case LOAD_S8: *value = (int8_t)*place; break;
    default: memcpy(&half, place, 2); *value = kind == LOAD_16 ? half : (u32)(int16_t)half;
    }
    return 2;
}

/* Moves the registers whose bits are in `list`, from `address` up. */
static inline int transfer_many(State *state, bool writes, u32 address, u32 list) {
    int count = __builtin_popcount(list);
    uint8_t *place = address & 3 ? NULL : locate(state, address, 4 * count, writes);
    if (!place) return 0;
    for (; list; list &= list - 1, place += 4) {
        u32 *value = &state->registers[__builtin_ctz(list)];
        if (writes) memcpy(place, value, 4);
        else memcpy(value, place, 4);
    }
    return 1 + count;
}

static inline int calculate(Flags *flags, u32 operation, u32 *result, u32 b) {
    u32 a = *result;
    switch (operation) {
    case 0: *result = set_nz(flags, a & b); break;
    case 1: *result = set_nz(flags, a ^ b); break;
    case 2: *result = shift(flags, LEFT, a, b & 255); break;
    case 3: *result = shift(flags, RIGHT, a, b & 255); break;
    case 4: *result = shift(flags, ARITHMETIC, a, b & 255); break;
    case 5: *result = add(flags, a, b, flags->c); break;
    case 6: *result = add(flags, a, ~b, flags->c); break;
    case 7: *result = shift(flags, ROTATE, a, b & 255); break;
    case 8: set_nz(flags, a & b); break;
    case 9: *result = add(flags, 0, ~b, 1); break;
    case 10: add(flags, a, ~b, 1); break;
    case 11: add(flags, a, b, 0); break;
    case 12: *result = set_nz(flags, a | b); break;
    case 13: *result = set_nz(flags, a * b); break;
    case 14: *result = set_nz(flags, a & ~b); break;
    default: *result = set_nz(flags, ~b);
    }
    return 1;
}

/* ADD, CMP, MOV, BX and BLX, which reach all sixteen registers. */
static inline int use_any_register(u32 *r, Flags *flags, u32 code, u32 *next) {
    u32 target = (code >> 4 & 8) | (code & 7), value = r[code >> 3 & 15];
    switch (code >> 8 & 3) {
    case 0: value += r[target]; break;
    case 1: add(flags, r[target], ~value, 1); return 1;
    case 2: break;
    default:
        if (value >= EXCEPTION_RETURN) return 0;
        if (code & 0x80) r[LR] = *next | 1;
        target = PC;
    }
    if (target == PC) return *next = value & ~1u, 2;
    r[target] = target == SP ? value & ~3u : value;
    return 1;
}

/* The instructions that begin with 0xB: the stack, extension and byte order. */
static inline int miscellaneous(State *state, u32 code, u32 *next) {
    u32 *r = state->registers, value = r[code >> 3 & 7], *result = &r[code & 7];
    u32 list = code & 255, extra = code >> 8 & 1, bytes, destination = 0;
    int cycles;
    switch (code >> 8 & 15) {
    case 0: r[SP] += (code & 0x80 ? -4 : 4) * (code & 127); return 1;
    case 2:
        if (code & 0x80) *result = code & 0x40 ? (uint8_t)value : (uint16_t)value;
        else *result = code & 0x40 ? (int8_t)value : (int16_t)value;
        return 1;
    case 4: case 5:
        bytes = 4 * (__builtin_popcount(list) + extra);
        if (!(cycles = transfer_many(state, true, r[SP] - bytes, list | extra << LR))) return 0;
        r[SP] -= bytes;
        return cycles - extra;
    case 6:
        if (code != 0xB672) return 0; /* CPSID */
        return state->masked = true, 1;
    case 10:
        if (code & 0xC0) return 0;
        *result = __builtin_bswap32(value);
        return 1;
    case 12: case 13:
        bytes = 4 * __builtin_popcount(list);
        if (extra && !transfer(state, LOAD_32, r[SP] + bytes, &destination)) return 0;
        if (destination >= EXCEPTION_RETURN) return 0;
        if (!(cycles = transfer_many(state, false, r[SP], list))) return 0;
        r[SP] += bytes + 4 * extra;
        if (extra) *next = destination & ~1u;
        return cycles + 2 * extra;
    }
    return 0;
}

/* BL, MRS and MSR of the interrupt mask, and the barriers. */
static inline int wide(State *state, u32 code, u32 second, u32 *next) {
    u32 *r = state->registers, offset = 0;
    if ((second & 0xD000) == 0xD000) {
        u32 sign = code >> 10 & 1, flipped = sign ? second : ~second;
        offset = -sign << 24 | (flipped >> 13 & 1) << 23 | (flipped >> 11 & 1) << 22;
        offset |= (code & 1023) << 12 | (second & 2047) << 1;
        r[LR] = r[PC] | 1;
    } else if (code == 0xF3EF && (second & 0xF0FF) == (0x8000 | PRIMASK)) {
        r[second >> 8 & 15] = state->masked;
    } else if (code >> 4 == 0xF38 && second == (0x8800 | PRIMASK) && !state->interrupt_may_wait) {
        state->masked = r[code & 15] & 1;
    } else if (code != 0xF3BF) {
        return 0;
    }
    *next = r[PC] + offset;
    return 3;
}

/* r[PC] reads as the instruction's address plus 4. `next` follows it unless it branches. */
static inline int execute(State *state, Flags *flags, u32 code, u32 second, u32 *next) {
    u32 *r = state->registers, *low = &r[code & 7], *high = &r[code >> 8 & 7];
    u32 middle = r[code >> 3 & 7], five = code >> 6 & 31, eight = code & 255, operand;
    int cycles;
    switch (code >> 11) {
    case 0: *low = shift(flags, LEFT, middle, five); return 1;
    case 1: *low = shift(flags, RIGHT, middle, five ? five : 32); return 1;
    case 2: *low = shift(flags, ARITHMETIC, middle, five ? five : 32); return 1;
    case 3:
        operand = code & 0x400 ? five & 7 : r[five & 7];
        *low = code & 0x200 ? add(flags, middle, ~operand, 1) : add(flags, middle, operand, 0);
        return 1;
    case 4: *high = set_nz(flags, eight); return 1;
    case 5: add(flags, *high, ~eight, 1); return 1;
    case 6: *high = add(flags, *high, eight, 0); return 1;
    case 7: *high = add(flags, *high, ~eight, 1); return 1;
    case 8:
        if (code & 0x400) return use_any_register(r, flags, code, next);
        return calculate(flags, code >> 6 & 15, low, middle);
    case 9: return transfer(state, LOAD_32, (r[PC] & ~3u) + 4 * eight, high);
    case 10: case 11: return transfer(state, code >> 9 & 7, middle + r[five & 7], low);
    case 12: return transfer(state, STORE_32, middle + 4 * five, low);
    case 13: return transfer(state, LOAD_32, middle + 4 * five, low);
    case 14: return transfer(state, STORE_8, middle + five, low);
    case 15: return transfer(state, LOAD_8, middle + five, low);
    case 16: return transfer(state, STORE_16, middle + 2 * five, low);
    case 17: return transfer(state, LOAD_16, middle + 2 * five, low);
    case 18: return transfer(state, STORE_32, r[SP] + 4 * eight, high);
    case 19: return transfer(state, LOAD_32, r[SP] + 4 * eight, high);
    case 20: *high = (r[PC] & ~3u) + 4 * eight; return 1;
    case 21: *high = r[SP] + 4 * eight; return 1;
    case 22: case 23: return miscellaneous(state, code, next);
    case 24: case 25:
        cycles = transfer_many(state, !(code & 0x800), *high, eight);
        if (cycles && !(eight >> (code >> 8 & 7) & 1)) *high += 4 * (cycles - 1);
        return cycles;
    case 26: case 27:
        if ((code >> 8 & 15) >= 14) return 0;
        if (!holds(flags, code >> 8 & 15)) return 1;
        return *next = r[PC] + 2 * (int8_t)eight, 2;
    case 28: return *next = r[PC] + ((int32_t)(code << 21) >> 20), 2;
    case 30: return wide(state, code, second, next);
    }
    return 0;
}

/* Runs for `budget` cycles or a few more. Fewer mean that the next instruction is not ours. */
int run(State *shared, int budget) {
    /* Private copies, which the compiler knows that no store to memory can change. */
    u32 r[16];
    State state = *shared;
    memcpy(r, shared->registers, sizeof r);
    state.registers = r;
    u32 apsr = state.apsr, address = r[PC] & ~1u;
    Flags flags = {apsr >> 31, apsr >> 30 & 1, apsr >> 29 & 1, apsr >> 28 & 1};
    int spent = 0;
    while (spent < budget) {
        const uint8_t *place = locate(&state, address, 4, false);
        if (!place) break;
        u32 codes, next = address + 2;
        memcpy(&codes, place, 4);
        r[PC] = address + 4;
        int cycles = execute(&state, &flags, codes & 0xFFFF, codes >> 16, &next);
        if (!cycles) break;
        spent += cycles;
        address = next;
    }
    r[PC] = address;
    state.registers = memcpy(shared->registers, r, sizeof r);
    state.apsr = (u32)flags.n << 31 | flags.z << 30 | flags.c << 29 | flags.v << 28;
    *shared = state;
    return spent;
}
