/** All of the kernel that is machine code. It lies in the first page of RAM. */
import { assemble } from '../../../machine/isa/assembler.js';
import { SbiExtension } from '../../../machine/sbi.js';
import { KERNEL_BASE } from '../memory/page-table.js';

const text = assemble(
  `
  trap:   j trap     # stvec points here; a hook saves the registers and goes on as at "run"
  run:    j run      # a hook runs the kernel's TypeScript, and then jumps to one of these labels
  leave:  sret
  idle:   wfi
          j run
  park:   li a7, ${SbiExtension.hartState}
          li a6, 1   # hart_stop
          ecall
  halt:   li a7, ${SbiExtension.systemReset}
          li a6, 0
          li a0, 0   # shutdown
          ecall
  `,
  KERNEL_BASE,
);

export const KERNEL_TEXT: Uint8Array = text.bytes;

const at = (label: string): bigint => BigInt(text.address(label));

export const Label = {
  trap: at('trap'),
  run: at('run'),
  leave: at('leave'),
  idle: at('idle'),
  park: at('park'),
  halt: at('halt'),
} as const;
