import type { BuildResult } from '../../kernel/guest/driver.js';
import type { Target } from '../target/index.js';
import type { SessionOptions, WatchMode } from '../target/options.js';
import { Builder } from './builder.js';
import type { Exercise } from './exercise.js';
import type { InteractiveClients } from './interactive/index.js';
import type { InteractiveCommand } from './interactive/state.js';
import { LiveGuest } from './live-guest.js';
import type { Publisher } from './publisher.js';
import type { SessionCommand } from './state.js';
import { watchProject } from './watcher.js';

/** Each sample costs a frame, so a guest without readers is sampled less often. */
const SAMPLE_MS = { busy: 500, quiet: 1000 };

/** The warm-up waits for the first frames, and is still ahead of any edit. */
const WARM_UP_DELAY_MS = 300;

const LOCK_NAMES_DELAY_MS = 20;

const MAX_READERS = 64;
/** Readers come one at a time up to this number, and then four at a time. */
const FINE_READERS = 16;

/** A guest that runs the user's driver, and keeps it in step with the sources and the keys. */
export class Session {
  private target: Target | undefined;
  private builder: Builder | undefined;
  private live: LiveGuest | undefined;
  private booted: Promise<LiveGuest> | undefined;
  private interactive: Promise<InteractiveClients> | undefined;
  /** The commands for the interactive clients that came before there was a guest. */
  private readonly early: InteractiveCommand[] = [];
  private stopWatching: (() => Promise<void>) | undefined;
  private disposed = false;

  /** Commands may come before `start`. `onError` gets an error that must end the session. */
  constructor(
    options: SessionOptions,
    private readonly publisher: Publisher,
    private readonly exercise: Exercise,
    private readonly onError: (error: unknown) => void,
  ) {
    publisher.set({ hasConsole: options.initrd !== undefined });
  }

  start(target: Target, watch: WatchMode): void {
    const { project } = target;
    this.target = target;
    this.publisher.set({ label: project.label, folder: project.folder, watching: watch !== 'off' });
    this.exercise.guess(project.label);
    const builder: Builder = (this.builder = new Builder(project, {
      onStart: () =>
        this.publisher.set({ building: true, builds: this.publisher.state.builds + 1 }),
      onResult: async (result, askedAt) => {
        await this.loadBuild(target, result, askedAt);
        if (watch === 'off' || this.stopWatching || this.disposed) return;
        // Watching starts late so as not to delay the first output. It notices any save since the build.
        this.stopWatching = watchProject(project, watch === 'poll', () => builder.buildIfChanged());
        this.later(() => void project.warmUp?.(), WARM_UP_DELAY_MS);
      },
      onError: this.onError,
    }));
    builder.build();
    this.booted = this.boot(target);
    this.booted.catch(this.onError);
    this.sampleRepeatedly();
  }

  command(command: SessionCommand): void {
    const { readers, flood, paused } = this.publisher.state;
    switch (command.type) {
      case 'exercise':
        return this.exercise.act(command.action);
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
        return this.sendToInteractive(command);
    }
    this.live?.applySettings();
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    this.publisher.dispose();
    this.live?.dispose();
    await Promise.all([this.stopWatching?.(), this.builder?.dispose()]);
    await this.target?.project.dispose();
  }

  private sendToInteractive(command: InteractiveCommand): void {
    const [live, target] = [this.live, this.target];
    if (!live || !target) return void this.early.push(command);
    this.interactive ??= import('./interactive/index.js').then(async ({ InteractiveClients }) => {
      const commands = await this.exercise.shellCommands();
      return (live.interactive = new InteractiveClients(live, target.boot, commands));
    });
    this.interactive.then((clients) => clients.command(command)).catch(this.onError);
  }

  /** Like `setTimeout`, but nothing runs once the session has ended. */
  private later(task: () => void, delay: number): void {
    setTimeout(() => this.disposed || task(), delay).unref();
  }

  private sampleRepeatedly(): void {
    this.live?.sample();
    const { readers, readerTarget = this.exercise.defaultFile } = this.publisher.state;
    const delay = SAMPLE_MS[readers > 0 && readerTarget ? 'busy' : 'quiet'];
    this.later(() => this.sampleRepeatedly(), delay);
  }

  private async boot(target: Target): Promise<LiveGuest> {
    this.publisher.set({ booting: true });
    const guest = await target.boot();
    const clean = await guest.checkpoint();
    const live = new LiveGuest(guest, clean, this.exercise, this.publisher, this.onError);
    this.live = live;
    this.publisher.set({ booting: false, kernelTitle: guest.title });
    if (this.disposed) live.dispose();
    else for (const command of this.early.splice(0)) this.sendToInteractive(command);
    return live;
  }

  private async loadBuild(
    target: Target,
    { module, diagnostics }: BuildResult,
    askedAt: number,
  ): Promise<void> {
    this.publisher.set({
      label: target.project.label,
      building: false,
      build: { ok: module !== undefined, diagnostics },
    });
    if (!module) return;
    this.publisher.set({ driver: 'loading' });
    if (this.publisher.state.loads === 0) this.exercise.guess(module);
    const live = await this.booted!;
    const { loads } = this.publisher.state;
    if (loads > 0) this.publisher.log({ note: `reload ${loads}` });
    await live.replace(module);
    if (!live.hasDriver) {
      this.exercise.clearOutput();
      return this.publisher.set({ driver: 'absent' });
    }
    await this.exercise.showFirstOutput();
    const reloadSeconds = (performance.now() - askedAt) / 1000;
    // The driver may have failed in its first read.
    const driver = live.hasDriver ? 'loaded' : 'absent';
    this.publisher.set({ driver, loads: loads + 1, reloadSeconds });
    live.applySettings();
    // Naming the locks reads the driver's debug information, which the new text need not wait for.
    this.later(() => live.sampleLocks(), LOCK_NAMES_DELAY_MS);
  }
}
