import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { CallSite } from '../../guest/driver.js';
import { type Holding, holdingOf } from '../../observe/holdings.js';
import { markMap, type Undo, undoAll } from '../../observe/undo.js';
import { CallReturns } from './call-returns.js';
import { HookSet } from './hook-set.js';
import type { KernelFacts } from './kernel-facts.js';
import { KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { LoadedModule } from './loaded-module.js';
import {
  CACHE_OBJECTS,
  type Call,
  type Family,
  HEAP,
  type Key,
  MAPPED_PAGES,
} from './resource-families.js';
import { type Acquisition, acquisitionBy } from './resource-functions.js';

/** Memory that the module has allocated. The size is 0 where it is not known. */
export interface Block {
  readonly address: number;
  readonly size: number;
  readonly site: CallSite;
}

export type BlockListener = (event: 'allocated' | 'freed', block: Block) => void;

interface Request {
  readonly acquisition: Acquisition;
  readonly site: CallSite;
  readonly args: readonly number[];
}

const ARGUMENTS = [0, 1, 2, 3].map((index) => Register.a0 + index);
const ADDRESSED: readonly Family[] = [HEAP, CACHE_OBJECTS, MAPPED_PAGES];

const argumentsOn = (hart: Hart): number[] => ARGUMENTS.map((register) => hart.x(register));

const toBlock = (key: Key, holding: Holding): Block => ({
  address: Number(key),
  size: holding.kind === 'memory' ? holding.bytes : 0,
  site: holding.site,
});

/** Follows what a module takes, by hooks on its own calls, until anyone at all gives it back. */
export class ResourceProbe {
  /** These lie in the kernel and outlast the module, since the kernel frees some things later. */
  readonly releaseHooks: HookSet;
  private readonly held = new Map<Family, Map<Key, Holding>>();
  private readonly returns: CallReturns<Request>;
  private readonly listeners = new Set<BlockListener>();

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
    private readonly module: LoadedModule,
    hooks: HookSet,
  ) {
    this.releaseHooks = new HookSet(machine.hooks);
    this.returns = new CallReturns(hooks, (hart, request) => this.acquired(hart, request));
    for (const call of module.externalCalls) {
      const acquisition = acquisitionBy(call.symbol);
      if (!acquisition) continue;
      this.follow(acquisition.family);
      let site: CallSite | undefined;
      hooks.add(module.addressOf(call.at), (hart) => {
        site ??= module.siteAt(call.at);
        this.returns.expect(hart, call, { acquisition, site, args: argumentsOn(hart) });
      });
    }
  }

  /** All that was taken and not seen to end. */
  holdings(): Holding[] {
    return [...this.held.values()].flatMap((things) => [...things.values()]);
  }

  /** Of those, the ones that cannot have ended unseen. */
  certainHoldings(): Holding[] {
    const memory = new KernelMemory(this.machine);
    return [...this.held]
      .filter(([{ hiddenBy = [] }]) => !hiddenBy.some((name) => this.module.calls(name)))
      .flatMap(([family, things]) =>
        [...things].flatMap(([key, holding]) =>
          family.isLive?.(key, memory) === false ? [] : holding,
        ),
      );
  }

  blocks(): Block[] {
    return ADDRESSED.flatMap((family) =>
      [...(this.held.get(family) ?? [])].map(([key, holding]) => toBlock(key, holding)),
    );
  }

  /** Calls the listener inside the hook that sees a block come or go. Returns its undo. */
  onBlock(listener: BlockListener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  mark(): Undo {
    return undoAll([this.returns.mark(), ...[...this.held.values()].map(markMap)]);
  }

  private follow(family: Family): void {
    if (this.held.has(family)) return;
    const things = new Map<Key, Holding>();
    this.held.set(family, things);
    for (const [name, keysOf] of Object.entries(family.releases)) {
      const address = addressOf(this.facts, name);
      if (address === undefined) continue;
      this.releaseHooks.add(address, (hart) => {
        if (things.size === 0) return;
        for (const key of keysOf(this.callOn(hart), things.keys())) {
          const holding = things.get(key);
          if (holding && things.delete(key)) this.tell('freed', family, key, holding);
        }
      });
    }
  }

  private acquired(hart: Hart, { acquisition, site, args }: Request): void {
    const { family } = acquisition;
    const taken = acquisition.taken(this.callOn(hart, args));
    if (!taken) return;
    const holding = holdingOf(family.kind, taken.what, site);
    this.held.get(family)!.set(taken.key, holding);
    this.tell('allocated', family, taken.key, holding);
  }

  private tell(event: 'allocated' | 'freed', family: Family, key: Key, holding: Holding): void {
    if (!ADDRESSED.includes(family)) return;
    for (const listener of this.listeners) listener(event, toBlock(key, holding));
  }

  private callOn(hart: Hart, args: readonly number[] = argumentsOn(hart)): Call {
    return {
      args,
      result: hart.x(Register.a0),
      task: hart.x(Register.tp),
      memory: new KernelMemory(this.machine, hart),
    };
  }
}
