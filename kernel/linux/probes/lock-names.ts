import type { CallSite } from '../../guest/driver.js';
import type { LockKind } from '../../guest/index.js';
import type { LockClass, LockTracker } from '../../observe/lock-tracker.js';
import { snapshotMap, type Undo } from '../../observe/snapshot.js';
import type { LoadedModule } from './loaded-module.js';

const TYPE_NAMES: Record<LockKind, string[]> = {
  mutex: ['mutex'],
  semaphore: ['semaphore'],
  rwsem: ['rw_semaphore'],
  spinlock: ['spinlock_t', 'spinlock', 'raw_spinlock_t', 'raw_spinlock', 'seqlock_t'],
  rwlock: ['rwlock_t'],
};

/** The first argument of a call that takes a lock, or raises a semaphore, by its plain name. */
const LOCK_ARGUMENT =
  /\b(?:(?:(?:mutex|(?:raw_)?spin|read|write)_(?:try|seq)?lock|down)\w*|up)\s*\(\s*((?:[^,()]|\([^()]*\))+)/;

const withoutAddressOf = (expression: string): string =>
  expression.trim().replace(/^&\s*(?:\((.*)\)$)?/, '$1');

/** Finds what the source calls the lock at an address. */
export class LockNames {
  /** The module's static locks, whose names no checkpoint changes. */
  private readonly variables = new Map<number, LockClass>();
  private readonly byAddress = new Map<number, LockClass>();

  constructor(
    private readonly module: LoadedModule,
    private readonly tracker: LockTracker,
  ) {}

  /** The driver has initialised a lock, and the macro has passed its argument on as text. */
  initialised(address: number, kind: LockKind, expression: string): void {
    if (!this.module.placeOf(address))
      this.byAddress.set(address, this.tracker.classNamed(withoutAddressOf(expression), kind));
  }

  /** Returns nothing for one of the kernel's locks, which a header's inline function takes. */
  classOf(address: number, kind: LockKind, site: CallSite): LockClass | undefined {
    const known = this.variables.get(address) ?? this.byAddress.get(address);
    if (known?.kind === kind) return known;

    const place = this.module.placeOf(address);
    if (place) {
      const { file } = this.module;
      let name: string | undefined;
      const variable = {
        kind,
        // The name is looked up on first use, since that reads the debug information.
        get name() {
          return (name ??= file.variableAt(place, TYPE_NAMES[kind]) ?? kind);
        },
      };
      this.variables.set(address, variable);
      return variable;
    }
    if (!site.at) return this.tracker.classNamed(`${kind} in ${site.function}`, kind);
    const argument = LOCK_ARGUMENT.exec(site.at.text ?? '')?.[1];
    return argument === undefined
      ? undefined
      : this.tracker.classNamed(withoutAddressOf(argument), kind);
  }

  snapshot(): Undo {
    return snapshotMap(this.byAddress);
  }
}
