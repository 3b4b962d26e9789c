# SPDX-License-Identifier: GPL-2.0
#
#   make          builds buffer.ko against the kernel tree in KDIR
#   make shout    builds the user program, as a static one
#   make clean    removes both

obj-m += buffer.o

# Kbuild reads this file too, with KERNELRELEASE set, and needs only the above.
ifeq ($(KERNELRELEASE),)

KDIR ?= $(CURDIR)/linux-v6.8-devkit
ARCH ?= riscv
CROSS_COMPILE ?= riscv64-linux-gnu-

# CURDIR, unlike PWD, is also right under "make -C".
KBUILD = -C $(KDIR) M=$(CURDIR) ARCH=$(ARCH) CROSS_COMPILE=$(CROSS_COMPILE)

all:
	$(MAKE) $(KBUILD) modules

shout: shout.c buffer.h
	$(CROSS_COMPILE)gcc -static -O2 -Wall -Wextra $(CFLAGS) -o $@ $<

clean:
	$(MAKE) $(KBUILD) clean
	$(RM) shout

.PHONY: all clean

endif
