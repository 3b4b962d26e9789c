obj-m += sysfacts.o

KDIR ?= $(PWD)/linux-v6.8-devkit

all:
	$(MAKE) -C $(KDIR) M=$(PWD) modules

clean:
	$(MAKE) -C $(KDIR) M=$(PWD) clean
