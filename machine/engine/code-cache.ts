import { PAGE_SIZE } from '../board.js';
import type { Hart } from '../hart.js';
import { JUMP_CACHE, JUMP_ENTRIES, JUMP_ENTRY_SIZE, JumpEntry, RAM } from '../layout.js';
import { type Memory, offsetOfFrame, PageFlag, pageNumber } from '../memory.js';
import { encodeModule, instantiate } from '../wasm/module.js';
import { heatIndex } from './protocol.js';
import type { CodePage, Step } from './region.js';
import { translate } from './translator.js';

/** Regions are compiled together, since each WebAssembly module has a fixed cost. */
const BATCH_SIZE = 32;
/** Past this, everything is dropped and what is still hot is translated again. */
const MAX_REGIONS = 16_384;
/** A store to a page of code drops its regions only if it falls in a line that they were made from. */
const LINE_SIZE = 16;
/** No instruction lies at an odd address. */
const NO_PC = 1;

export interface Region {
  readonly pc: number;
  /** The first is the one that it starts in. */
  readonly pages: readonly CodePage[];
  /** Its place in the table of functions. */
  readonly slot: number;
}

interface CodeFrame {
  readonly regions: Set<Region>;
  readonly lines: Uint8Array;
}

const jumpEntry = (pc: number): number =>
  JUMP_CACHE + ((pc >> 1) & (JUMP_ENTRIES - 1)) * JUMP_ENTRY_SIZE;

/** The translated regions, and the care that none outlives the code it was made from. */
export class CodeCache {
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });
  /** Several programs may have code at one address. */
  private readonly byPc = new Map<number, Region[]>();
  private readonly frames = new Map<number, CodeFrame>();
  private readonly pending = new Map<Region, Uint8Array>();
  private readonly freeSlots: number[] = [];
  private slotsUsed = 0;

  constructor(
    private readonly memory: Memory,
    private readonly harts: readonly Hart[],
  ) {
    memory.setNumber(jumpEntry(0) + JumpEntry.pc, NO_PC);
    memory.onCodeWrite = (frame, start, length) => {
      const { lines, regions } = this.frames.get(frame)!;
      if (
        !lines
          .subarray(Math.floor(start / LINE_SIZE), Math.ceil((start + length) / LINE_SIZE))
          .includes(1)
      )
        return;
      for (const region of regions) this.drop(region);
    };
  }

  get size(): number {
    return this.slotsUsed - this.freeSlots.length;
  }

  find(pc: number, frame: number): Region | undefined {
    return this.byPc.get(pc)?.find(({ pages }) => pages[0]!.frame === frame);
  }

  /** Translates a region. It runs once it has been compiled, with the rest of its batch. */
  add(steps: readonly Step[]): Region {
    if (this.size === MAX_REGIONS) this.dropRange(-Infinity, Infinity);
    const entry = steps[0]!;
    const pages = [...new Set(steps.flatMap((step) => step.pages))];
    const region = { pc: entry.pc, pages, slot: this.freeSlots.pop() ?? this.slotsUsed++ };
    this.byPc.set(region.pc, [...(this.byPc.get(region.pc) ?? []), region]);
    for (const { frame } of pages) this.protect(frame).regions.add(region);
    for (const step of steps) {
      this.markLine(step.pages[0], step.pc);
      this.markLine(step.pages[1], step.pc + step.length - 1);
    }
    this.pending.set(region, translate(entry));
    if (this.pending.size >= BATCH_SIZE) this.compile();
    return region;
  }

  /** Makes the dispatcher go to this region from now on. */
  install(region: Region): void {
    if (this.pending.has(region)) this.compile();
    this.link(region);
  }

  /** Makes the dispatcher forget which region it had for an address. */
  unlink(pc: number): void {
    const tag = jumpEntry(pc) + JumpEntry.pc;
    if (this.memory.number(tag) === pc) this.memory.setNumber(tag, NO_PC);
  }

  /** Drops the regions that have code in the pages of a range of virtual addresses. */
  dropRange(start: number, end: number): void {
    const [first, last] = [pageNumber(start), pageNumber(end - 1)];
    for (const regions of [...this.byPc.values()]) {
      for (const region of regions) {
        if (region.pages.some(({ virtualPage }) => virtualPage >= first && virtualPage <= last))
          this.drop(region);
      }
    }
  }

  private compile(): void {
    const module = new WebAssembly.Module(
      encodeModule({ memorySize: RAM, functions: [...this.pending.values()] }),
    );
    const functions = instantiate(module, { memory: this.memory.wasm });
    [...this.pending.keys()].forEach((region, index) => {
      this.table.set(region.slot, functions[index]!);
      this.link(region);
    });
    this.pending.clear();
  }

  private link({ pc, slot }: Region): void {
    this.memory.setNumber(jumpEntry(pc) + JumpEntry.pc, pc);
    this.memory.setNumber(jumpEntry(pc) + JumpEntry.slot, slot);
  }

  private markLine({ frame }: CodePage, address: number): void {
    this.frames.get(frame)!.lines[Math.floor((address & (PAGE_SIZE - 1)) / LINE_SIZE)] = 1;
  }

  private protect(frame: number): CodeFrame {
    let code = this.frames.get(frame);
    if (!code) {
      code = { regions: new Set(), lines: new Uint8Array(PAGE_SIZE / LINE_SIZE) };
      this.frames.set(frame, code);
      this.memory.pageFlags[frame]! |= PageFlag.code;
      for (const { tlb } of this.harts) tlb.closeForStores(offsetOfFrame(frame));
    }
    return code;
  }

  private drop(region: Region): void {
    const others = this.byPc.get(region.pc)!.filter((other) => other !== region);
    if (others.length > 0) this.byPc.set(region.pc, others);
    else this.byPc.delete(region.pc);
    for (const { frame } of region.pages) {
      const code = this.frames.get(frame);
      if (!code?.regions.delete(region) || code.regions.size > 0) continue;
      this.frames.delete(frame);
      this.memory.pageFlags[frame]! &= ~PageFlag.code;
    }
    this.unlink(region.pc);
    this.memory.halves[heatIndex(region.pc)] = 1;
    this.pending.delete(region);
    this.table.set(region.slot, null);
    this.freeSlots.push(region.slot);
  }
}
