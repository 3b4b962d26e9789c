import { PAGE_SIZE } from './board.js';
import { type Memory, offsetOfFrame, PageFlag } from './memory.js';

/** What pages held at one moment, by frame, for those that have been written since. */
export type UndoLog = Map<number, Uint8Array>;

const ZERO_PAGE = new Uint8Array(PAGE_SIZE);

/**
 * Copy-on-write history of RAM. Marking a moment copies nothing, and going back to it costs only
 * the pages written since. After `mark` and `rewind` the caller must flush every TLB, so that the
 * next write to each page is seen.
 */
export class PageHistory {
  private readonly logs = new Set<UndoLog>();
  private dirty: number[] = [];

  constructor(private readonly memory: Memory) {
    memory.onFirstWrite = (frame) => this.preserve(frame);
  }

  mark(): UndoLog {
    const log: UndoLog = new Map();
    this.logs.add(log);
    this.clean();
    return log;
  }

  rewind(log: UndoLog): void {
    if (!this.logs.has(log)) throw new Error('The snapshot was released, or is of another machine');
    for (const [frame, content] of log) {
      const page = this.memory.page(frame);
      const holdsSameCode =
        this.memory.pageFlags[frame]! & PageFlag.code && Buffer.compare(page, content) === 0;
      if (holdsSameCode) continue;
      this.memory.prepareWrite(offsetOfFrame(frame), PAGE_SIZE);
      page.set(content);
    }
    log.clear();
    this.clean();
  }

  forget(log: UndoLog): void {
    this.logs.delete(log);
  }

  /** The frames that hold more than zeros now, in order. */
  nonZeroFrames(): number[] {
    const frames: number[] = [];
    this.memory.pageFlags.forEach((flags, frame) => {
      if (flags & PageFlag.used && Buffer.compare(this.memory.page(frame), ZERO_PAGE) !== 0)
        frames.push(frame);
    });
    return frames;
  }

  private preserve(frame: number): void {
    const { memory } = this;
    let copy: Uint8Array | undefined;
    for (const log of this.logs) {
      if (log.has(frame)) continue;
      copy ??= memory.pageFlags[frame]! & PageFlag.used ? memory.page(frame).slice() : ZERO_PAGE;
      log.set(frame, copy);
    }
    this.dirty.push(frame);
  }

  private clean(): void {
    for (const frame of this.dirty) this.memory.pageFlags[frame]! &= ~PageFlag.dirty;
    this.dirty = [];
  }
}
