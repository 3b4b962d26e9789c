# SPDX-License-Identifier: GPL-2.0
#
#   make          builds toy_bus.ko against the kernel tree in KDIR
#   make clean    removes it

obj-m += toy_bus.o

# Kbuild reads this file too, with KERNELRELEASE set, and needs only the above.
ifeq ($(KERNELRELEASE),)

KDIR ?= $(CURDIR)/linux-v6.8-devkit
ARCH ?= riscv
CROSS_COMPILE ?= riscv64-linux-gnu-

# CURDIR, unlike PWD, is also right under "make -C".
KBUILD = -C $(KDIR) M=$(CURDIR) ARCH=$(ARCH) CROSS_COMPILE=$(CROSS_COMPILE)

all:
	$(MAKE) $(KBUILD) modules

clean:
	$(MAKE) $(KBUILD) clean

.PHONY: all clean

endif
