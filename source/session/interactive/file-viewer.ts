import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { readStart } from '../../../kernel/user/inventory/content.js';
import { isReadable, realPath } from '../../../kernel/user/inventory/entry.js';
import type { FileScan } from '../../../kernel/user/inventory/file-scan.js';
import { listEntries } from '../../../kernel/user/inventory/listing.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import type { LiveGuest } from '../live-guest.js';
import { PollingJob, BLOCKED_AFTER } from './polling-job.js';
import type { VisibleData, Listing, Preview } from './state.js';

/** A device may have no end, so less is taken from it. */
const MAX_BYTES = { file: 64 << 10, device: 4 << 10 };
/** Reading these takes away what others wait for. */
const CONSUMED = /^\/proc\/kmsg$|\/trace_pipe(_raw)?$/;

type Selection = NonNullable<VisibleData['file']>;

export function* listingOf(path: string, clean: FileScan): Program<Listing> {
  const entries = yield* attempt(listEntries(path, clean));
  return entries instanceof SystemCallError ? { path, error: entries.message } : { path, entries };
}

/** Keeps the preview of the selected entry. A read that blocks goes on, as `cat` would. */
export class FileViewer {
  private readonly job: PollingJob;
  /** The read that has not finished. */
  private pending: { path: string; chunks: Uint8Array[]; since: Nanoseconds } | undefined;
  /** The files that were being read when this build of the driver failed. */
  readonly fatal = new Set<string>();

  constructor(
    private readonly live: LiveGuest,
    private readonly clean: FileScan,
  ) {
    this.job = new PollingJob(live.jobs);
  }

  /** Reads the entry anew, and at once. */
  async show(selection: Selection | undefined): Promise<void> {
    void this.stop();
    const program = selection && this.programFor(selection);
    if (!program) return;
    await this.job.restart(program, this.publish);
    this.showWaiting();
  }

  refresh(selection: Selection): void {
    if (this.job.isRunning) return this.showWaiting();
    const program = this.programFor(selection);
    if (program) this.job.poll(program, this.publish);
  }

  /** If a file is open, returns a promise that settles once it is closed. */
  stop(): Promise<unknown> | undefined {
    this.pending = undefined;
    return this.job.cancel();
  }

  markPendingReadFatal(): void {
    if (this.pending) this.fatal.add(this.pending.path);
  }

  private readonly publish = (preview: Preview): void => {
    this.pending = undefined;
    this.live.publisher.set({ preview });
  };

  private programFor({ entry, isOpen }: Selection): Program<Preview> | void {
    const path = realPath(entry);
    const isFile = entry.type === 'file';
    if (entry.role === 'major') return;
    if (entry.type === 'folder') return listingOf(path, this.clean);
    if (!isReadable(entry)) return this.publish({ path, unread: 'write-only' });
    if (!isOpen && this.fatal.has(path)) return this.publish({ path, unread: 'fatal' });
    if (!isOpen && entry.isAdded && !this.live.hasDriver)
      return this.publish({ path, unread: 'orphan' });
    if (!isOpen && !entry.isAdded && (!isFile || CONSUMED.test(path)))
      return this.publish({ path, unread: 'foreign' });
    this.pending = { path, chunks: [], since: this.live.guest.now() };
    return this.read(path, MAX_BYTES[isFile ? 'file' : 'device'], this.pending.chunks);
  }

  private *read(path: string, limit: number, chunks: Uint8Array[]): Program<Preview> {
    const hasEnded = yield* attempt(readStart(path, limit, (bytes) => chunks.push(bytes)));
    if (hasEnded instanceof SystemCallError && chunks.length === 0)
      return { path, error: `cannot ${hasEnded.call.replace(/at$/, '')}: ${hasEnded.message}` };
    return { path, bytes: joined(chunks), ending: hasEnded ? 'end' : 'limit' };
  }

  /** Shows that the read is blocked. The previous bytes stay until it has returned some. */
  private showWaiting(): void {
    if (!this.pending || this.live.guest.now() - this.pending.since < BLOCKED_AFTER) return;
    const { path, chunks } = this.pending;
    const { preview } = this.live.publisher.state;
    const keepsLast = chunks.length === 0 && preview?.path === path && 'bytes' in preview;
    const bytes = keepsLast ? preview.bytes : joined(chunks);
    this.live.publisher.set({ preview: { path, bytes, ending: 'waiting' } });
  }
}

/** This makes a copy, since a `Buffer` would take its whole pool to the other thread. */
const joined = (chunks: readonly Uint8Array[]): Uint8Array => new Uint8Array(Buffer.concat(chunks));
