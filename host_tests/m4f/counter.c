// Counts the emulated instructions, a block at a time. A hook in Python would be far too slow.
#include <stdint.h>

uint64_t instructions;

void count_block(void *engine, uint64_t address, uint32_t size, const uint8_t *memory) {
    // A Thumb instruction has four bytes if its top five bits are 0b11101 or more.
    for (uint64_t at = address; at < address + size; at += memory[at + 1] >= 0xE8 ? 4 : 2) {
        instructions++;
    }
}
