/* The image is loaded whole into zeroed memory, and entered at its first byte. */
ENTRY(start)
SECTIONS {
    . = 0x1000;
    .text : { KEEP(*(.text.start)) *(.text* .rodata* .ARM.exidx*) }
    .data ALIGN(0x1000) : { *(.data*) }
    .bss : { *(.bss* COMMON) }
}
