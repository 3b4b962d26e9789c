import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { snapshotMap, type Undo } from '../../observe/snapshot.js';
import type { ExternalCall } from '../elf/module-file.js';
import type { HookSet } from './hook-set.js';

const JALR_BYTES = 4;

/** Pairs a module's calls into the kernel with their returns. `State` is what to remember meanwhile. */
export class CallReturns<State> {
  /** By stack pointer, which tells apart tasks as well as interrupts within one. */
  private readonly open = new Map<number, { call: State; returnsTo: number }>();
  private readonly hooked = new Set<number>();

  constructor(
    private readonly hooks: HookSet,
    private readonly onReturn: (hart: Hart, call: State) => void,
  ) {}

  get pending(): State[] {
    return [...this.open.values()].map(({ call }) => call);
  }

  /** Call this when a hart is at the `jalr` of a call. */
  expect(hart: Hart, { tail }: ExternalCall, call: State): void {
    const returnsTo = tail ? hart.x(Register.ra) : hart.pc + JALR_BYTES;
    this.open.set(hart.x(Register.sp), { call, returnsTo });
    if (this.hooked.has(returnsTo)) return;
    this.hooked.add(returnsTo);
    this.hooks.add(returnsTo, (returning) => this.returned(returning));
  }

  snapshot(): Undo {
    return snapshotMap(this.open);
  }

  private returned(hart: Hart): void {
    const stack = hart.x(Register.sp);
    const entry = this.open.get(stack);
    if (entry?.returnsTo !== hart.pc) return;
    this.open.delete(stack);
    this.onReturn(hart, entry.call);
  }
}
