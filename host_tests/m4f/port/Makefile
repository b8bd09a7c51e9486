# A MicroPython for a bare Cortex-M4F, configured as the pyboard's is. The top Makefile runs this
# with MICROPYTHON (its source), BUILD, IMAGE, FROZEN_MANIFEST and MICROPY_MPYCROSS.
include $(MICROPYTHON)/py/mkenv.mk

CROSS_COMPILE = arm-none-eabi-
MICROPY_ROM_TEXT_COMPRESSION = 1
MICROPY_VFS_FAT = 1
MPY_CROSS_FLAGS = -march=armv7emsp
MPY_LIB_DIR = $(TOP)
export GIT_CEILING_DIRECTORIES = $(dir $(MICROPYTHON))# or it takes our commit for its version
include $(TOP)/py/py.mk
include $(TOP)/extmod/extmod.mk

CSUPEROPT = -Os
CFLAGS += -I. -I$(TOP) -I$(BUILD) -std=gnu99 -Os -DNDEBUG -ffunction-sections -fdata-sections \
	-mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard -fsingle-precision-constant
SRC_C = main.c shared/libc/string0.c shared/readline/readline.c \
	$(addprefix shared/runtime/,gchelper_generic.c pyexec.c stdout_helpers.c sys_stdio_mphal.c)
LIBRARIES_C = shared/timeutils/timeutils.c $(SRC_LIB_LIBM_C) $(SRC_LIB_LIBM_SQRT_HW_C)
SRC_QSTR += $(SRC_C)
OBJ = $(PY_O) $(addprefix $(BUILD)/,$(SRC_C:.c=.o) $(LIBRARIES_C:.c=.o))

.DEFAULT_GOAL := $(IMAGE)
$(IMAGE): $(OBJ) link.ld
	$(Q)$(CC) $(CFLAGS) -nostdlib -T link.ld -Wl,--gc-sections -o $@.elf $(OBJ) -lgcc
	$(Q)$(OBJCOPY) -O binary $@.elf $@

include $(TOP)/py/mkrules.mk
