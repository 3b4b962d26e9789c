import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { CallSite } from '../../guest/driver.js';
import { type Resource, resourceOf } from '../../observe/resources.js';
import { snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import { CallReturns } from './call-returns.js';
import { KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { Probe, ProbeContext } from './probe.js';
import {
  CACHE_OBJECTS,
  type KernelCall,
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

type BlockListener = (event: 'allocated' | 'freed', block: Block) => void;

interface OpenCall {
  readonly acquisition: Acquisition;
  readonly site: CallSite;
  readonly args: readonly number[];
}

const ARGUMENTS = [0, 1, 2, 3].map((index) => Register.a0 + index);
const ADDRESSED: readonly Family[] = [HEAP, CACHE_OBJECTS, MAPPED_PAGES];

const argumentsOn = (hart: Hart): number[] => ARGUMENTS.map((register) => hart.x(register));

const toBlock = (key: Key, resource: Resource): Block => ({
  address: Number(key),
  size: resource.kind === 'memory' ? resource.bytes : 0,
  site: resource.site,
});

/** Tracks a module's resources, by hooks on its own calls and on the kernel's release functions. */
export class ResourceProbe implements Probe {
  private readonly held = new Map<Family, Map<Key, Resource>>();
  private readonly returns: CallReturns<OpenCall>;
  private readonly listeners = new Set<BlockListener>();

  constructor(private readonly context: ProbeContext) {
    const { module, hooks } = context;
    this.returns = new CallReturns(hooks, (hart, call) => this.acquired(hart, call));
    for (const call of module.file.externalCalls) {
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

  /** Every resource whose release has not been seen. */
  all(): Resource[] {
    return [...this.held.values()].flatMap((resources) => [...resources.values()]);
  }

  /** The resources that are certainly still held, since no release of theirs can have been missed. */
  leaked(): Resource[] {
    const memory = new KernelMemory(this.context.machine);
    return [...this.held]
      .filter(([{ hiddenBy = [] }]) => !hiddenBy.some((name) => this.context.module.calls(name)))
      .flatMap(([family, resources]) =>
        [...resources].flatMap(([key, resource]) =>
          family.isLive?.(key, memory) === false ? [] : resource,
        ),
      );
  }

  blocks(): Block[] {
    return ADDRESSED.flatMap((family) =>
      [...(this.held.get(family) ?? [])].map(([key, resource]) => toBlock(key, resource)),
    );
  }

  /** Calls the listener when a block is allocated or freed, until the result is called. */
  onBlock(listener: BlockListener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  snapshot(): Undo {
    return undoAll([this.returns.snapshot(), ...[...this.held.values()].map(snapshotMap)]);
  }

  private follow(family: Family): void {
    if (this.held.has(family)) return;
    const resources = new Map<Key, Resource>();
    this.held.set(family, resources);
    for (const [name, keysOf] of Object.entries(family.releases)) {
      const address = addressOf(this.context.facts, name);
      if (address === undefined) continue;
      this.context.lateHooks.add(address, (hart) => {
        if (resources.size === 0) return;
        for (const key of keysOf(this.callOn(hart), resources.keys())) {
          const resource = resources.get(key);
          if (resource && resources.delete(key)) this.notify('freed', family, key, resource);
        }
      });
    }
  }

  private acquired(hart: Hart, { acquisition, site, args }: OpenCall): void {
    const { family } = acquisition;
    const taken = acquisition.taken(this.callOn(hart, args));
    if (!taken) return;
    const resource = resourceOf(family.kind, taken.what, site);
    this.held.get(family)!.set(taken.key, resource);
    this.notify('allocated', family, taken.key, resource);
  }

  private notify(event: 'allocated' | 'freed', family: Family, key: Key, resource: Resource): void {
    if (!ADDRESSED.includes(family)) return;
    for (const listener of this.listeners) listener(event, toBlock(key, resource));
  }

  private callOn(hart: Hart, args: readonly number[] = argumentsOn(hart)): KernelCall {
    return {
      args,
      result: hart.x(Register.a0),
      task: hart.x(Register.tp),
      memory: new KernelMemory(this.context.machine, hart),
    };
  }
}
