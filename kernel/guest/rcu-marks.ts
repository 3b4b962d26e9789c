/**
 * A sanitized build marks its uses of RCU with `sltiu zero, REGISTER, MARK`, which RISC-V sets aside
 * as a hint for custom use. The devkit's headers emit these, and a probe hooks them.
 */
export const RcuMark = {
  /** Only where the kernel does not count these itself. */
  preemptDisable: 0x520,
  preemptEnable: 0x521,
  taskWalk: 0x522,
  /** The register holds the head of a plain list, which may be the task list. */
  plainWalk: 0x523,
  listWalk: 0x524,
  dereference: 0x525,
} as const;

/** Added to the mark of a read if the kernel's `preempt_count` shows every read lock. */
export const COUNT_IS_COMPLETE = 0x10;
