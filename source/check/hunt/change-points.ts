/**
 * Where priorities change. PCT draws those steps evenly from all steps, so a flag that is written
 * once is hardly ever hit beside a buffer that is written a hundred times. Here a kind of step is
 * drawn first, such as "write busy", and then which step of that kind.
 */
import { CLOCK, isMemoryStep, type Step } from '../../../kernel/guest/schedule.js';
import type { Random } from './priorities.js';

interface Kind {
  readonly name: string;
  /** An `update` is a write right after a read of the same variable, as in test-then-set. */
  readonly role: 'ordering' | 'kernel call' | 'access' | 'update';
  readonly variable?: string;
}

/** The running client drops at the step of this kind that comes after so many others. */
export interface ChangePoint {
  readonly kind: string;
  readonly after: number;
}

/** `previous` is the same client's step before it. */
export function kindOf(step: Step, previous: Step | undefined): Kind {
  const { action, subject, site } = step;
  if (action === 'call')
    return site ? { name: 'call', role: 'kernel call' } : { name: 'system call', role: 'ordering' };
  const variable = subject.name;
  if (!isMemoryStep(step)) return { name: `${action} ${variable}`, role: 'ordering' };
  if (action === 'write' && previous?.action === 'read' && previous.subject === subject)
    return { name: `update ${variable}`, role: 'update', variable };
  return { name: `${action} ${variable}`, role: step.isAtomic ? 'ordering' : 'access', variable };
}

/** The kinds of step that a driver has been seen to take in one scenario. */
export class ChangePoints {
  /** Each with the most steps of it that one client has taken in one schedule. */
  private readonly kinds = new Map<string, Kind & { readonly count: number }>();

  /** `racy` has the variables that are known to race. */
  constructor(private readonly racy: ReadonlyMap<string, unknown>) {}

  get isEmpty(): boolean {
    return this.kinds.size === 0;
  }

  /** Takes the steps that were chosen in one schedule. */
  add(steps: readonly Step[]): this {
    const counts = new Map<string, number>();
    const latest: Step[] = [];
    for (const step of steps) {
      if (step.client === CLOCK) continue;
      const kind = kindOf(step, latest[step.client]);
      latest[step.client] = step;
      const count = (counts.get(step.client + kind.name) ?? 0) + 1;
      counts.set(step.client + kind.name, count);
      if (count > (this.kinds.get(kind.name)?.count ?? 0))
        this.kinds.set(kind.name, { ...kind, count });
    }
    return this;
  }

  /** The likelier places get most of the draws. A few go anywhere, so no schedule is out of reach. */
  draw(random: Random, isFirst: boolean): ChangePoint {
    const { racy } = this;
    const all = [...this.kinds.values()];
    // A kernel that switches only at the driver's calls needs those to get between two accesses.
    const racing = all.filter(({ role, variable = '' }) =>
      role === 'kernel call' ? racy.size > 0 : racy.has(variable),
    );
    const updates = all.filter(({ role }) => role === 'update');
    const likely = all.filter(
      (kind) => kind.role === 'ordering' || racing.includes(kind) || updates.includes(kind),
    );
    const tiers = [
      { below: isFirst ? 3 : 0, pool: updates },
      { below: 6, pool: racing },
      { below: 9, pool: likely },
    ];
    const tenth = random(10);
    const pool = tiers.find((tier) => tenth < tier.below && tier.pool.length > 0)?.pool ?? all;
    const { name, count } = pool[random(pool.length)]!;
    return { kind: name, after: random(count) };
  }
}
