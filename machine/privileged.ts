/** Names and numbers from the RISC-V privileged specification. */

export const Privilege = { user: 0, supervisor: 1 } as const;

export const Sstatus = {
  SIE: 1 << 1,
  SPIE: 1 << 5,
  SPP: 1 << 8,
  FS: 3 << 13,
  SUM: 1 << 18,
  MXR: 1 << 19,
} as const;
export const SSTATUS_WRITABLE = Object.values(Sstatus).reduce((all, bits) => all | bits, 0);
export const SSTATUS_UXL_64 = 2n << 32n;
export const SSTATUS_SD = -(1n << 63n);

/** Bit numbers in `sip` and `sie`, and the codes in `scause`. */
export const Interrupt = { software: 1, timer: 5, external: 9 } as const;

export const Cause = {
  fetchAccessFault: 1,
  illegalInstruction: 2,
  breakpoint: 3,
  loadMisaligned: 4,
  loadAccessFault: 5,
  storeMisaligned: 6,
  storeAccessFault: 7,
  userCall: 8,
  fetchPageFault: 12,
  loadPageFault: 13,
  storePageFault: 15,
} as const;

export const Csr = {
  fflags: 0x001,
  frm: 0x002,
  fcsr: 0x003,
  sstatus: 0x100,
  sie: 0x104,
  stvec: 0x105,
  scounteren: 0x106,
  senvcfg: 0x10a,
  sscratch: 0x140,
  sepc: 0x141,
  scause: 0x142,
  stval: 0x143,
  sip: 0x144,
  satp: 0x180,
  cycle: 0xc00,
  time: 0xc01,
  instret: 0xc02,
} as const;

/** The bits of `scounteren` for `cycle`, `time` and `instret`. */
export const ALL_COUNTERS = 0b111;

/** Where `fflags` and `frm` lie in `fcsr`. */
export const Fcsr = { flags: 0x1f, roundingShift: 5, all: 0xff } as const;

export const SatpMode = { bare: 0, sv39: 8 } as const;

export const Pte = { V: 1, R: 2, W: 4, X: 8, U: 16, G: 32, A: 64, D: 128 } as const;
