import type { Hart } from '../hart.js';
import { Interrupt } from '../privileged.js';
import type { Device, InterruptLine } from './device.js';

export const PLIC = { base: 0x0c00_0000, size: 0x60_0000 } as const;

/** The numbers by which the device tree refers to the PLIC, and to each hart's interrupt controller. */
export const PLIC_PHANDLE = 1;
export const hartPhandle = (id: number): number => PLIC_PHANDLE + 1 + id;
/** In the device tree, this marks a context that is not the kernel's. */
const UNUSED_CONTEXT = 0xffff_ffff;

/** Source 0 means "none". One word of pending bits is enough for this board's devices. */
const PLIC_SOURCES = 31;

const PENDING = 0x1000;
const ENABLE = 0x2000;
const ENABLE_STRIDE = 0x80;
const CONTEXT = 0x20_0000;
const CONTEXT_STRIDE = 0x1000;
const ContextRegister = { threshold: 0, claim: 4 } as const;
const PRIORITY_MASK = 7;

interface Context {
  enabled: number;
  threshold: number;
}

interface PlicState {
  priorities: number[];
  /** Bit sets by source. */
  levels: number;
  pending: number;
  claimed: number;
  contexts: Context[];
}

/** The platform-level interrupt controller, with level-triggered sources. */
export class Plic implements Device {
  readonly placement = PLIC;
  readonly node: Device['node'];
  readonly accessSizes = [4];
  readonly size = PLIC.size;
  state: PlicState;
  /** One wire for each context. */
  private readonly outputs: readonly InterruptLine[];

  /** As on `virt`, each hart has a context for machine mode and then one for supervisor mode. */
  constructor(harts: readonly Hart[]) {
    this.outputs = harts.flatMap((hart) => [
      () => {},
      (level: boolean) => hart.setInterrupt(Interrupt.external, level),
    ]);
    this.node = {
      name: 'plic',
      compatible: ['sifive,plic-1.0.0', 'riscv,plic0'],
      properties: {
        phandle: PLIC_PHANDLE,
        '#address-cells': 0,
        '#interrupt-cells': 1,
        'interrupt-controller': true,
        'riscv,ndev': PLIC_SOURCES,
        'interrupts-extended': harts.flatMap(({ id }) => [
          hartPhandle(id),
          UNUSED_CONTEXT,
          hartPhandle(id),
          Interrupt.external,
        ]),
      },
    };
    this.state = {
      priorities: Array<number>(PLIC_SOURCES + 1).fill(0),
      levels: 0,
      pending: 0,
      claimed: 0,
      contexts: this.outputs.map(() => ({ enabled: 0, threshold: 0 })),
    };
  }

  input(source: number): InterruptLine {
    return (level) => {
      const levels = level ? this.state.levels | (1 << source) : this.state.levels & ~(1 << source);
      if (levels === this.state.levels) return;
      this.state.levels = levels;
      this.update();
    };
  }

  read(offset: number): number {
    if (offset < PENDING) return this.state.priorities[offset / 4] ?? 0;
    if (offset < ENABLE) return offset === PENDING ? this.state.pending >>> 0 : 0;
    if (offset < CONTEXT) return (this.enableContext(offset)?.enabled ?? 0) >>> 0;
    const [context, register] = this.contextRegister(offset);
    if (context && register === ContextRegister.threshold) return context.threshold;
    return context && register === ContextRegister.claim ? this.claim(context) : 0;
  }

  write(offset: number, value: number): void {
    const { state } = this;
    if (offset > 0 && offset <= 4 * PLIC_SOURCES) {
      state.priorities[offset / 4] = value & PRIORITY_MASK;
    } else if (offset < CONTEXT) {
      const context = this.enableContext(offset);
      if (context) context.enabled = value & ~1;
    } else {
      const [context, register] = this.contextRegister(offset);
      if (context && register === ContextRegister.threshold)
        context.threshold = value & PRIORITY_MASK;
      if (context && register === ContextRegister.claim && value <= PLIC_SOURCES)
        state.claimed &= ~(1 << value);
    }
    this.update();
  }

  private enableContext(offset: number): Context | undefined {
    return this.state.contexts[(offset - ENABLE) / ENABLE_STRIDE];
  }

  private contextRegister(offset: number): [Context | undefined, number] {
    return [
      this.state.contexts[Math.floor((offset - CONTEXT) / CONTEXT_STRIDE)],
      offset % CONTEXT_STRIDE,
    ];
  }

  /** The pending source of highest priority above the threshold; the lowest number wins a tie. */
  private mostUrgent(enabled: number, threshold: number): number {
    const { pending, priorities } = this.state;
    let best = 0;
    for (let source = 1; source <= PLIC_SOURCES && (pending & enabled) >>> source; source++) {
      const isCandidate = pending & enabled & (1 << source);
      if (isCandidate && priorities[source]! > Math.max(threshold, priorities[best]!))
        best = source;
    }
    return best;
  }

  /** The threshold only holds back the interrupt, so that a hart can poll. */
  private claim({ enabled }: Context): number {
    const source = this.mostUrgent(enabled, 0);
    this.state.pending &= ~(1 << source);
    this.state.claimed |= (1 << source) & ~1;
    this.update();
    return source;
  }

  /** A gateway passes no new request until the last one has been completed. */
  private update(): void {
    const { state } = this;
    state.pending |= state.levels & ~state.claimed;
    state.contexts.forEach(({ enabled, threshold }, index) =>
      this.outputs[index]!(this.mostUrgent(enabled, threshold) !== 0),
    );
  }
}
