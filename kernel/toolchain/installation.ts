/** How to run the cross compiler and the other build tools. */
export interface Toolchain {
  /** Kbuild's `CROSS_COMPILE`, such as `riscv64-linux-gnu-`. */
  readonly crossCompile: string;
  /** Variables to lay over `process.env` for make and the compiler. */
  readonly env: Readonly<Record<string, string>>;
  /** Compiler flags that a static user program needs, such as `--sysroot`. */
  readonly userProgramFlags: readonly string[];
}

/** A kernel, and what it takes to build modules for it. */
export interface LinuxInstallation {
  /** The path of the kernel's `Image`. */
  readonly image: string;
  /** The prepared build tree, as in `make -C kdir M=…`. */
  readonly kdir: string;
  readonly release: string;
  readonly toolchain: Toolchain;
}
