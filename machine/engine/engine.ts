import type { Bus } from '../devices/bus.js';
import type { Hart } from '../hart.js';
import { Hooks } from '../hooks.js';
import { expand, isCompressed } from '../isa/compressed.js';
import { caseOfKey, decode } from '../isa/decoder.js';
import { DECODE_TABLE, HOT, Slot } from '../layout.js';
import type { Memory } from '../memory.js';
import { Mmu } from '../mmu.js';
import { Cause } from '../privileged.js';
import { raise, takeInterrupt } from '../traps.js';
import type { WasmFunction } from '../wasm/module.js';
import { CodeCache } from './code-cache.js';
import { createDispatcher } from './dispatcher.js';
import { HookResult, type Host } from './host.js';
import { Exit, heatIndex } from './protocol.js';
import { findRegion } from './region.js';

/** Translating an instruction costs about as much as interpreting it this often. */
const DEFAULT_TRANSLATE_AFTER = 2000;
/** More than the 16 bits of heat can count. */
const NEVER_HOT = 1 << 20;

/** Runs the instructions of a hart's turn, and is the host to the generated code that does so. */
export class Engine {
  readonly hooks: Hooks;
  readonly codeCache: CodeCache;
  private readonly mmu: Mmu;
  private readonly dispatch: WasmFunction;
  private hart: Hart;

  constructor(
    private readonly memory: Memory,
    bus: Bus,
    harts: readonly Hart[],
    private readonly translateAfter = DEFAULT_TRANSLATE_AFTER,
  ) {
    this.hart = harts[0]!;
    this.mmu = new Mmu(memory, bus);
    this.codeCache = new CodeCache(memory, harts);
    this.hooks = new Hooks(memory, (address) => this.codeCache.dropRange(address, address + 1));
    memory.words[HOT >> 2] = Math.min(translateAfter, NEVER_HOT);
    memory.halves.set(caseOfKey, DECODE_TABLE >> 1);
    const host: Host = {
      access: (size, kind) => this.mmu.access(this.hart, size, kind),
      fetch: () => this.mmu.fetch(this.hart),
      expand,
      execute: (word, bits) => this.execute(word, bits),
      hook: () => this.runHooks(),
      resolve: () => Number(this.resolve()),
    };
    this.dispatch = createDispatcher(memory.wasm, this.codeCache.table, host);
  }

  runTurn(hart: Hart): void {
    this.hart = hart;
    this.dispatch();
  }

  private execute(word: number, bits: number): number {
    const { hart } = this;
    const behaviour = decode(word)?.behaviour;
    hart.jumped = false;
    if (behaviour?.flow !== 'next' || !behaviour.slow || behaviour.slow(hart, word) === false) {
      raise(
        hart,
        Cause.illegalInstruction,
        BigInt(isCompressed(bits) ? bits & 0xffff : bits >>> 0),
      );
    }
    if (!hart.jumped) hart.setNumber(Slot.pc, hart.pc + (isCompressed(bits) ? 2 : 4));
    if (hart.status !== 'running') return Exit.stop;
    takeInterrupt(hart);
    return hart.jumped && hart.clock.isTurnSpent ? Exit.stop : Exit.proceed;
  }

  private runHooks(): number {
    const { hart } = this;
    const hooks = this.hooks.at(hart.pc);
    if (!hooks) return HookResult.none;
    hart.jumped = false;
    for (const hook of hooks) {
      hook(hart);
      if (hart.jumped) return HookResult.jumped;
    }
    return HookResult.ran;
  }

  /** Called for an address that is hot, or whose region does not fit the hart's present mapping. */
  private resolve(): boolean {
    const { hart, codeCache, mmu, translateAfter } = this;
    const heat = this.memory.halves;
    const { pc } = hart;
    const frame = mmu.peekFetch(hart, pc);
    const region = frame === undefined ? undefined : codeCache.find(pc, frame);
    if (region) {
      codeCache.install(region);
      mmu.prepareFetch(hart);
      // If another region takes its place in the jump cache, the next miss comes straight here.
      heat[heatIndex(pc)] = translateAfter;
      return true;
    }

    codeCache.unlink(pc);
    const steps = findRegion(
      {
        memory: this.memory,
        frameAt: (at) => mmu.peekFetch(hart, at),
        isHooked: (at) => this.hooks.at(at) !== undefined,
      },
      pc,
    );
    // The addresses inside a region have grown hot along with it. They start again, so that only
    // those that are entered from elsewhere get regions of their own.
    for (const step of steps) {
      const index = heatIndex(step.pc);
      if (heat[index]! < translateAfter) heat[index] = Math.min(heat[index]!, 1);
    }
    if (steps.length > 0) codeCache.add(steps);
    // A new region waits for its batch to fill, but not for long if it stays hot.
    heat[heatIndex(pc)] = steps.length > 0 ? Math.ceil(translateAfter * 0.75) : 1;
    return false;
  }
}
