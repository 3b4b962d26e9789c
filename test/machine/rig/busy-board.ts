/** A program whose result depends on exactly how its harts interleave. */
import { Interrupt, Sstatus } from '../../../machine/privileged.js';
import { encode } from '../../../machine/isa/table.js';
import { PAGE_SIZE } from '../../../machine/board.js';
import { SbiExtension } from '../../../machine/sbi.js';
import { SOFTWARE, TIMER } from './interrupts.js';
import { enablePaging, frame, ROOT, satp } from './page-tables.js';
import { buildProgram, peek, sbi, setBits, setCsr, shutDown, startHart } from './program.js';

const SHARED = frame(0);
const Shared = { racy: 0, timers: 8, ipis: 16, patches: 24, counted: 32 };
const PAGES = 16;

/**
 * Each hart takes timer interrupts and IPIs, and does what a number in `s2` picks: a racy update, a
 * store far away, a nap, or a patch to a function that all call. That number takes in all it sees.
 * Reports the number of timer interrupts, IPIs and patches, and `s2`.
 */
export function busyBoard(harts: number, steps: number) {
  const others = Array.from({ length: harts - 1 }, (_, index) => index + 1);
  const oneIn = (count: number, shift: number, otherwise: string) =>
    `srli t0, s2, ${shift}; andi t0, t0, ${count - 1}; bnez t0, ${otherwise}`;
  const count = (offset: number, scratch = 't0', one = 't1') =>
    `addi ${scratch}, s0, ${offset}; li ${one}, 1; amoadd.d zero, ${one}, (${scratch})`;
  return buildProgram(
    `${enablePaging}; ${others.map((id) => startHart(id, 'begin')).join(';')}; li a0, 0
    begin: mv tp, a0; addi s2, a0, 1; li s0, ${SHARED}; li s1, ${steps}; li s3, 0x5851f42d4c957f2d
    ${setCsr('satp', satp(ROOT))}; ${setCsr('stvec', 'handler')}; ${setCsr('sie', TIMER | SOFTWARE)}
    ${sbi(SbiExtension.time, 0, 0)}; ${setBits('sstatus', Sstatus.SIE | Sstatus.FS)}

    step: mul s2, s2, s3; ld t0, ${Shared.racy}(s0); add s2, s2, t0; call patched; add s2, s2, s4
    fcvt.d.l f1, s2; fmadd.d f2, f1, f1, f2; sd s2, ${Shared.racy}(s0)
    addi t1, s0, ${Shared.counted}
    retry: lr.d t0, (t1); addi t0, t0, 1; sc.d t0, t0, (t1); add s2, s2, t0; bnez t0, retry
    srli t0, s2, ${64 - Math.log2(PAGES * PAGE_SIZE)}; add t0, t0, s0; sd s2, 64(t0)
    ${oneIn(32, 20, 'noTime')}; csrr t0, time; add s2, s2, t0; pause
    noTime: ${oneIn(128, 26, 'noNap')}; wfi
    noNap: ${oneIn(1024, 34, 'noPatch')}; srli t0, s2, 53; slli t0, t0, 20
    li t1, ${encode('addi', 20, 0, 0)}; or t0, t0, t1; la t1, patched; sw t0, 0(t1); ${count(Shared.patches)}
    noPatch: addi s1, s1, -1; bnez s1, step
    bnez tp, step
    ${[Shared.timers, Shared.ipis, Shared.patches, Shared.racy].map((offset) => peek(SHARED + offset)).join(';')}
    ${shutDown}

    .balign 4
    handler: csrr a0, sepc; add s2, s2, a0; csrr a0, scause; andi a0, a0, 0xf
    addi a0, a0, ${-Interrupt.timer}; beqz a0, tick
    csrw sip, zero; ${count(Shared.ipis, 'a0', 'a1')}; sret
    tick: ${count(Shared.timers, 'a0', 'a1')}
    csrr a0, time; srli a1, s2, 55; add a0, a0, a1; addi a0, a0, 50; ${sbi(SbiExtension.time, 0)}
    srli a0, s2, 40; andi a0, a0, ${2 ** harts - 1}; li a1, 0; ${sbi(SbiExtension.ipi, 0)}; sret

    .balign ${PAGE_SIZE}; patched: addi s4, zero, 0; ret`,
    harts,
  );
}
