import { isDeepStrictEqual } from 'node:util';
import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import type { ChangeResult } from '../../../kernel/user/inventory/binding.js';
import { readParameters } from '../../../kernel/user/inventory/content.js';
import type { FileScan } from '../../../kernel/user/inventory/file-scan.js';
import { takeInventory } from '../../../kernel/user/inventory/index.js';
import { listLandmarks } from '../../../kernel/user/inventory/listing.js';
import type { LiveGuest } from '../live-guest.js';
import { FileViewer, listingOf } from './file-viewer.js';
import { PollingJob } from './polling-job.js';
import { type VisibleData, HOME, type Listing } from './state.js';

/** The screen is refreshed with the first sample that comes this long after the last refresh. */
const REFRESH_MS = 900;
/** An inventory is costly, so while nothing changes it skips more and more refreshes, up to these. */
const LONGEST_GAP = { overview: 64, devices: 3 };
/** Enough for the /sys of a large kernel. */
const SCAN_TIME: Nanoseconds = 1e9;

/** Keeps the files that are on the screen up to date, and changes them when told to. */
export class Explorer {
  readonly viewer: FileViewer;
  private readonly jobs: Record<'inventory' | 'parameters' | 'listing' | 'change', PollingJob>;
  private visible: VisibleData = {};
  private isSuspended = true;
  private refreshedAt = 0;
  /** The refreshes since the last inventory, and how many there are to be. */
  private refreshes = 0;
  private gap = 1;

  /** It starts nothing before `resume`. */
  constructor(
    private readonly live: LiveGuest,
    private readonly clean: FileScan,
  ) {
    const job = (): PollingJob => new PollingJob(live.jobs);
    this.jobs = { inventory: job(), parameters: job(), listing: job(), change: job() };
    this.viewer = new FileViewer(live, clean);
  }

  setVisible(visible: VisibleData): void {
    const last = this.visible;
    this.visible = visible;
    if (this.isSuspended) return;
    if (visible.inventory && !last.inventory) this.takeInventory('restart');
    if (visible.folder !== last.folder) this.list('restart');
    if (!isDeepStrictEqual(visible.file, last.file)) void this.viewer.show(visible.file);
  }

  suspend(): void {
    this.isSuspended = true;
    for (const job of Object.values(this.jobs)) void job.cancel();
    void this.viewer.stop();
    this.live.publisher.set({ outcome: undefined });
  }

  /** Reads everything anew, since anything may have changed. */
  resume(): void {
    this.isSuspended = false;
    this.refreshedAt = performance.now();
    this.refreshes = 0;
    this.gap = 1;
    this.takeInventory('restart');
    this.list('restart');
    void this.viewer.show(this.visible.file);
  }

  sample(): void {
    if (this.isSuspended || performance.now() - this.refreshedAt < REFRESH_MS) return;
    this.refreshedAt = performance.now();
    const longest = LONGEST_GAP[this.visible.folder === HOME ? 'devices' : 'overview'];
    if (++this.refreshes >= Math.min(this.gap, longest)) {
      this.refreshes = 0;
      this.gap = Math.min(4 * this.gap, longest);
      this.takeInventory('poll');
    }
    this.list('poll');
    if (this.visible.file) this.viewer.refresh(this.visible.file);
  }

  /** The file is closed first, as a driver may allow one opener. */
  async change(program: Program<ChangeResult>): Promise<void> {
    this.live.publisher.set({ outcome: undefined });
    const closed = this.viewer.stop();
    if (closed) await this.live.jobs.fastForward(closed);
    const report = (outcome: ChangeResult): void => this.live.publisher.set({ outcome });
    if (this.isSuspended)
      return report({ text: 'not now: the driver is being replaced', failed: true });
    const { change } = this.jobs;
    await change.restart(program, (outcome) => {
      report(outcome);
      this.resume();
    });
    if (change.isRunning) report({ text: 'waiting for the driver…', failed: false });
  }

  private takeInventory(how: 'poll' | 'restart'): void {
    if (!this.visible.inventory) return;
    const { guest, publisher } = this.live;
    const { inventory, parameters } = this.jobs;
    const scan = takeInventory(this.clean, guest.deviceRanges?.());
    void inventory[how](scan, (found) => publisher.set({ inventory: found }), SCAN_TIME);
    const values = readParameters(publisher.state.moduleName);
    void parameters[how](values, (found) => publisher.set({ parameters: found }));
  }

  private list(how: 'poll' | 'restart'): void {
    const { folder } = this.visible;
    if (folder === undefined) return;
    const program = folder === HOME ? this.homeListing() : listingOf(folder, this.clean);
    void this.jobs.listing[how](program, (listing) => this.live.publisher.set({ listing }));
  }

  private *homeListing(): Program<Listing> {
    const { moduleName } = this.live.publisher.state;
    return { path: HOME, entries: yield* listLandmarks(moduleName || undefined, this.clean) };
  }
}
