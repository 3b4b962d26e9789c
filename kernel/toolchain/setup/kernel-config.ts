import { UserError } from '../../host/user-error.js';

/** Kconfig values by option name, without `CONFIG_`. */
export type KernelConfig = Readonly<Record<string, string>>;

function all(value: string, names: string): KernelConfig {
  return Object.fromEntries(names.split(' ').map((name) => [name, value]));
}

/** Laid over `allnoconfig`, so whatever is not named here or selected by it is off. */
export const KERNEL_CONFIG: KernelConfig = {
  // EXPERT lets the usual features be off, and NONPORTABLE lets EFI be off.
  ...all('y', 'EXPERT NONPORTABLE CC_OPTIMIZE_FOR_PERFORMANCE BASE_FULL SLUB'),

  // The board. Assuming that misaligned access is slow saves measuring it at every boot.
  ...all('y', 'ARCH_RV64I 64BIT MMU SMP HOTPLUG_CPU FPU RISCV_ISA_C RISCV_SBI SIFIVE_PLIC'),
  ...all('y', 'RISCV_ISA_FALLBACK RISCV_SLOW_UNALIGNED_ACCESS'),
  ...all('y', 'TTY SERIAL_8250 SERIAL_8250_CONSOLE SERIAL_OF_PLATFORM'),
  ...all('4', 'SERIAL_8250_NR_UARTS SERIAL_8250_RUNTIME_UARTS'),
  NR_CPUS: '8',
  // The RTC is left for a user's driver to claim.
  ...all('n', 'RISCV_ISA_V RISCV_SBI_V01 VT RTC_DRV_GOLDFISH'),

  // Scheduling and time, as in the course's kernel.
  ...all('y', 'PREEMPT_NONE HZ_250 NO_HZ_IDLE HIGH_RES_TIMERS'),

  // Modules, and readable reports of their faults.
  ...all('y', 'MODULES MODULE_UNLOAD KALLSYMS PRINTK PRINTK_TIME SYMBOLIC_ERRNAME'),
  ...all('y', 'BUG DEBUG_BUGVERBOSE FRAME_POINTER STACKTRACE'),
  ...all('n', 'MODVERSIONS KALLSYMS_ALL LOCALVERSION_AUTO'),

  // The checks of the course's kernel, so that the same mistakes warn or oops.
  ...all(
    'y',
    'DEBUG_KERNEL DEBUG_MUTEXES DEBUG_SPINLOCK DEBUG_RWSEMS DEBUG_ATOMIC_SLEEP DEBUG_LIST',
  ),
  ...all('y', 'STACKPROTECTOR STACKPROTECTOR_STRONG VMAP_STACK SCHED_STACK_END_CHECK'),
  STRICT_MODULE_RWX: 'y',

  // What drivers, glibc and BusyBox use.
  ...all('y', 'PROC_FS PROC_SYSCTL SYSFS DEVTMPFS DEBUG_FS BLK_DEV_INITRD RD_GZIP'),
  ...all('y', 'BINFMT_ELF BINFMT_SCRIPT MULTIUSER FUTEX POSIX_TIMERS EPOLL'),
};

/** What the board, the boot and the probes rely on. `--kconfig` may change any other option. */
export const NEEDED_CONFIG: KernelConfig = {
  ...all('y', 'ARCH_RV64I 64BIT MMU SMP HOTPLUG_CPU FPU RISCV_SBI SIFIVE_PLIC'),
  ...all('y', 'TTY SERIAL_8250 SERIAL_8250_CONSOLE SERIAL_OF_PLATFORM'),
  ...all('4', 'SERIAL_8250_NR_UARTS SERIAL_8250_RUNTIME_UARTS'),
  NR_CPUS: '8',
  ...all('y', 'MODULES MODULE_UNLOAD KALLSYMS PRINTK BUG FRAME_POINTER'),
  ...all('y', 'PROC_FS PROC_SYSCTL SYSFS DEVTMPFS BLK_DEV_INITRD BINFMT_ELF MULTIUSER'),
  // These would refuse a user's module, or ignore the command line or initramfs that we pass.
  ...all('n', 'MODULE_SIG_FORCE TRIM_UNUSED_KSYMS CMDLINE_FORCE INITRAMFS_FORCE XIP_KERNEL'),
};

/** Options that only some versions of Linux have. */
const VERSION_DEPENDENT = ['BASE_FULL', 'RISCV_ISA_FALLBACK', 'RISCV_SLOW_UNALIGNED_ACCESS'];

/** The config in the form of a `.config` file. */
export function configText(config: KernelConfig): string {
  return Object.entries(config)
    .map(([name, value]) =>
      value === 'n' ? `# CONFIG_${name} is not set\n` : `CONFIG_${name}=${value}\n`,
    )
    .join('');
}

/** The values in a `.config` file. An option that is off has none. */
export type DotConfig = ReadonlyMap<string, string>;

export function parseDotConfig(text: string): DotConfig {
  const lines = [...text.matchAll(/^CONFIG_(\w+)=(.*)$/gm)];
  return new Map(lines.map(([, name = '', value = '']) => [name, value]));
}

/** Kconfig drops an option whose dependencies are unmet and says nothing, so we check its result. */
export function refusedOptions(wanted: KernelConfig, actual: DotConfig): [string, string][] {
  return Object.entries(wanted).filter(([name, value]) => (actual.get(name) ?? 'n') !== value);
}

export function verifyDefaultConfig(actual: DotConfig): void {
  const refused = refusedOptions(KERNEL_CONFIG, actual)
    .filter(([name]) => !VERSION_DEPENDENT.includes(name))
    .map(([name, value]) => `CONFIG_${name}=${value}`);
  if (refused.length === 0) return;
  throw new UserError(
    `This Linux source and compiler do not allow ${refused.join(', ')}.\n` +
      'Use a Linux from 6.1 to 6.12 (--linux-source) and a GCC for riscv64 Linux (--cross-compile).',
  );
}
