import type { BuildResult } from '../../kernel/guest/driver.js';
import { FULL_MASK, isMeantAsKfetch } from '../kfetch/device.js';
import type { Target } from '../target/index.js';
import type { SessionOptions, WatchMode } from '../target/options.js';
import { Builder } from './builder.js';
import { LiveGuest } from './live-guest.js';
import { MaskWriter } from './mask-writer.js';
import type { Publisher } from './publisher.js';
import { hasReaders, type SessionCommand } from './state.js';
import { type ProjectWatcher, watchProject } from './watcher.js';
import type { Workbench } from './workbench/index.js';
import type { WorkbenchCommand } from './workbench/state.js';

/** Each sample costs a frame, so a guest without readers is sampled less often. */
const SAMPLE_MS = { busy: 500, quiet: 1000 };

/** Long enough for the first frames, and shorter than any edit. */
const WARM_UP_DELAY_MS = 300;

const LOCK_NAMES_DELAY_MS = 20;

const MAX_READERS = 64;
/** Readers come one at a time up to this number, and then four at a time. */
const FINE_READERS = 16;

/** A guest that runs the user's driver, and keeps it in step with the sources and the keys. */
export class Session {
  private readonly maskWriter: MaskWriter;
  private target: Target | undefined;
  private builder: Builder | undefined;
  private live: LiveGuest | undefined;
  private booted: Promise<LiveGuest> | undefined;
  private workbench: Promise<Workbench> | undefined;
  /** What was asked of the workbench before there was a guest. */
  private readonly early: WorkbenchCommand[] = [];
  private watcher: ProjectWatcher | undefined;
  private sampleTimer: NodeJS.Timeout | undefined;
  private disposed = false;

  /** Takes commands at once, and acts on them from `start` on. `onError` gets what ends it. */
  constructor(
    options: SessionOptions,
    private readonly publisher: Publisher,
    private readonly onError: (error: unknown) => void,
  ) {
    this.maskWriter = new MaskWriter(publisher, () => this.live);
    publisher.set({ hasConsole: options.initrd !== undefined });
  }

  start(target: Target, watch: WatchMode): void {
    const { project } = target;
    this.target = target;
    this.publisher.set({ label: project.label, folder: project.folder, watching: watch !== 'off' });
    this.publisher.set({ isKfetch: /kfetch/i.test(project.label) });
    const builder: Builder = (this.builder = new Builder(project, {
      onStart: () => this.publisher.set({ building: true }),
      onResult: async (result, askedAt) => {
        await this.takeBuild(target, result, askedAt);
        if (watch === 'off' || this.watcher || this.disposed) return;
        // Watching begins once the first output is out of the way. It notices any save since the build.
        this.watcher = watchProject(project, watch === 'poll', () => void builder.buildIfChanged());
        setTimeout(() => void project.warmUp?.(), WARM_UP_DELAY_MS).unref();
      },
      onError: this.onError,
    }));
    builder.build();
    this.booted = this.boot(target);
    this.booted.catch(this.onError);
    this.sampleLater();
  }

  command(command: SessionCommand): void {
    const { mask, readers, flood, paused } = this.publisher.state;
    switch (command.type) {
      case 'toggle-field':
        return this.maskWriter.choose(mask ^ command.bit);
      case 'toggle-all':
        return this.maskWriter.choose(mask === FULL_MASK ? 0 : FULL_MASK);
      case 'reload':
        return this.builder?.build();
      case 'more-readers':
        this.publisher.set({
          readers: Math.min(MAX_READERS, readers + (readers < FINE_READERS ? 1 : 4)),
        });
        break;
      case 'fewer-readers':
        this.publisher.set({ readers: Math.max(0, readers - (readers > FINE_READERS ? 4 : 1)) });
        break;
      case 'flood':
        this.publisher.set({ flood: !flood });
        break;
      case 'pause':
        this.publisher.set({ paused: !paused });
        break;
      default:
        return this.passOn(command);
    }
    this.live?.applySettings();
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    clearTimeout(this.sampleTimer);
    this.publisher.dispose();
    this.live?.dispose();
    await Promise.all([this.watcher?.close(), this.builder?.dispose()]);
    await this.target?.project.dispose();
  }

  private passOn(command: WorkbenchCommand): void {
    const [live, target] = [this.live, this.target];
    if (!live || !target) return void this.early.push(command);
    this.workbench ??= import('./workbench/index.js').then(
      ({ Workbench }) =>
        (live.visitors = new Workbench(live, this.publisher, target.boot, this.onError)),
    );
    this.workbench.then((workbench) => workbench.command(command)).catch(this.onError);
  }

  private sampleLater(): void {
    this.sampleTimer = setTimeout(
      () => {
        this.live?.sample();
        this.sampleLater();
      },
      SAMPLE_MS[hasReaders(this.publisher.state) ? 'busy' : 'quiet'],
    );
  }

  private async boot(target: Target): Promise<LiveGuest> {
    this.publisher.set({ booting: true });
    const guest = await target.boot();
    const clean = await guest.checkpoint();
    const live: LiveGuest = (this.live = new LiveGuest(guest, clean, this.publisher, {
      onRefresh: (reading) => {
        this.publisher.set({ reading });
        // A corrupt block tells nothing of the mask.
        if (live.visitors?.hasTerminal && this.publisher.state.corrupt === 0)
          this.maskWriter.follow(reading);
      },
      onError: this.onError,
    }));
    this.publisher.set({ booting: false, kernelTitle: guest.title });
    if (this.disposed) live.dispose();
    else for (const command of this.early.splice(0)) this.passOn(command);
    return live;
  }

  private async takeBuild(
    target: Target,
    { module, diagnostics }: BuildResult,
    askedAt: number,
  ): Promise<void> {
    this.publisher.set({
      label: target.project.label,
      building: false,
      build: { ok: module !== undefined, diagnostics },
    });
    this.watcher?.follow();
    if (!module) return;
    this.publisher.set({ driver: 'loading' });
    if (this.publisher.state.loads === 0) this.publisher.set({ isKfetch: isMeantAsKfetch(module) });
    const live = await this.booted!;
    const { loads } = this.publisher.state;
    if (loads > 0) this.publisher.log({ note: `reload ${loads}` });
    await live.replace(module);
    if (!live.hasDriver) return this.publisher.set({ driver: 'absent', reading: undefined });
    const { reading: oldReading } = this.publisher.state;
    await this.maskWriter.restore();
    // The old driver's text stays up to here against flicker, but must not pass for the new one's.
    if (this.publisher.state.reading === oldReading) this.publisher.set({ reading: undefined });
    const reloadSeconds = (performance.now() - askedAt) / 1000;
    // The first read may have been the driver's end.
    const driver = live.hasDriver ? 'loaded' : 'absent';
    this.publisher.set({ driver, loads: loads + 1, reloadSeconds });
    live.applySettings();
    // Naming the locks reads the driver's debug information, which the new text need not wait for.
    setTimeout(() => live.sampleLocks(), LOCK_NAMES_DELAY_MS);
  }
}
