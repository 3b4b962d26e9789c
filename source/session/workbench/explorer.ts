import { isDeepStrictEqual } from 'node:util';
import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import type { ChangeResult } from '../../../kernel/user/inventory/binding.js';
import { readParameters } from '../../../kernel/user/inventory/content.js';
import type { FileScan } from '../../../kernel/user/inventory/file-scan.js';
import { takeInventory } from '../../../kernel/user/inventory/index.js';
import { listLandmarks } from '../../../kernel/user/inventory/listing.js';
import type { LiveGuest } from '../live-guest.js';
import type { Publisher } from '../publisher.js';
import { REFRESH_MS } from '../state.js';
import { Errand } from './errand.js';
import { FileViewer, listingOf } from './file-viewer.js';
import { type Attention, HOME, type Listing } from './state.js';

/** The inventory costs most, so the refreshes between two grow after each change, up to these. */
const LONGEST_GAP = { overview: 64, devices: 3 };
/** Enough for the /sys of a large kernel. */
const SCAN_TIME: Nanoseconds = 1e9;

/** Keeps the files that are on the screen up to date, and changes them when told to. */
export class Explorer {
  readonly viewer: FileViewer;
  private readonly errands: Record<'inventory' | 'parameters' | 'listing' | 'change', Errand>;
  private attention: Attention = {};
  private isAway = true;
  private refreshedAt = 0;
  /** The refreshes since the last inventory, and how many there are to be. */
  private refreshes = 0;
  private gap = 1;

  /** It starts nothing before `comeBack`. */
  constructor(
    private readonly live: LiveGuest,
    private readonly publisher: Publisher,
    private readonly clean: FileScan,
  ) {
    const errand = (): Errand => new Errand(live.jobs);
    this.errands = {
      inventory: errand(),
      parameters: errand(),
      listing: errand(),
      change: errand(),
    };
    this.viewer = new FileViewer(live, publisher, clean);
  }

  attend(attention: Attention): void {
    const last = this.attention;
    this.attention = attention;
    if (this.isAway) return;
    if (attention.inventory && !last.inventory) this.takeInventory('replace');
    if (attention.folder !== last.folder) this.list('replace');
    if (!isDeepStrictEqual(attention.file, last.file)) void this.viewer.show(attention.file);
  }

  leave(): void {
    this.isAway = true;
    for (const errand of Object.values(this.errands)) void errand.cancel();
    void this.viewer.stop();
    this.publisher.set({ outcome: undefined });
  }

  /** Reads everything anew, since anything may have changed. */
  comeBack(): void {
    this.isAway = false;
    this.refreshedAt = performance.now();
    this.refreshes = 0;
    this.gap = 1;
    this.takeInventory('replace');
    this.list('replace');
    void this.viewer.show(this.attention.file);
  }

  sample(): void {
    if (this.isAway || performance.now() - this.refreshedAt < REFRESH_MS) return;
    this.refreshedAt = performance.now();
    const longest = LONGEST_GAP[this.attention.folder === HOME ? 'devices' : 'overview'];
    if (++this.refreshes >= Math.min(this.gap, longest)) {
      this.refreshes = 0;
      this.gap = Math.min(4 * this.gap, longest);
      this.takeInventory('renew');
    }
    this.list('renew');
    if (this.attention.file) this.viewer.refresh(this.attention.file);
  }

  /** The file is closed first, as a driver may allow one opener. */
  async change(program: Program<ChangeResult>): Promise<void> {
    this.publisher.set({ outcome: undefined });
    const closed = this.viewer.stop();
    if (closed) await this.live.jobs.hurry(closed);
    const say = (outcome: ChangeResult): void => this.publisher.set({ outcome });
    if (this.isAway) return say({ text: 'not now: the driver is being replaced', failed: true });
    const { change } = this.errands;
    await change.replace(program, (outcome) => {
      say(outcome);
      this.comeBack();
    });
    if (change.isRunning) say({ text: 'waiting for the driver…', failed: false });
  }

  private takeInventory(how: 'renew' | 'replace'): void {
    if (!this.attention.inventory) return;
    const { publisher } = this;
    const { inventory, parameters } = this.errands;
    const scan = takeInventory(this.clean);
    void inventory[how](scan, (found) => publisher.set({ inventory: found }), SCAN_TIME);
    const values = readParameters(publisher.state.moduleName);
    void parameters[how](values, (found) => publisher.set({ parameters: found }));
  }

  private list(how: 'renew' | 'replace'): void {
    const { folder } = this.attention;
    if (folder === undefined) return;
    const program = folder === HOME ? this.landmarks() : listingOf(folder, this.clean);
    void this.errands.listing[how](program, (listing) => this.publisher.set({ listing }));
  }

  private *landmarks(): Program<Listing> {
    const { moduleName } = this.publisher.state;
    return { path: HOME, entries: yield* listLandmarks(moduleName || undefined, this.clean) };
  }
}
