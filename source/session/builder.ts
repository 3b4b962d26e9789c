import type { BuildResult, DriverProject } from '../../kernel/guest/driver.js';
import { UserError } from '../../kernel/host/user-error.js';

export interface BuilderEvents {
  onStart(): void;
  /** `askedAt` is the `performance.now()` of the save. No other build starts until this settles. */
  onResult(result: BuildResult, askedAt: number): Promise<void>;
  /** Gets our own faults. A fault in the sources is a result. */
  onError(error: unknown): void;
}

/** Builds one at a time, and reports only builds of the sources as they are: the last save wins. */
export class Builder {
  /** The sources of the build that is running, or else of the last one reported. */
  private fingerprint: string | undefined;
  private askedAt: number | undefined;
  private abort: AbortController | undefined;
  private loop: Promise<void> | undefined;
  private disposed = false;

  constructor(
    private readonly project: DriverProject,
    private readonly events: BuilderEvents,
  ) {}

  /** Builds whether or not anything changed. */
  build(): void {
    if (this.disposed) return;
    this.askedAt = performance.now();
    this.loop ??= this.buildPending().catch(this.events.onError);
  }

  /** Builds if the sources have changed, and gives up a build that they have made stale. */
  async buildIfChanged(): Promise<void> {
    const fingerprint = await this.readFingerprint();
    if (fingerprint === this.fingerprint) return;
    this.fingerprint = fingerprint;
    this.abort?.abort();
    this.build();
  }

  /** Settles once no build is running. */
  async dispose(): Promise<void> {
    this.disposed = true;
    if (!this.abort) return;
    this.abort.abort();
    await this.loop;
  }

  private async buildPending(): Promise<void> {
    while (this.askedAt !== undefined && !this.disposed) {
      const askedAt = this.askedAt;
      this.askedAt = undefined;
      this.events.onStart();
      const result = await this.buildCurrent();
      if (!result) this.askedAt ??= askedAt;
      else if (!this.disposed) await this.events.onResult(result, askedAt);
    }
    this.loop = undefined;
  }

  /** Gives nothing if the sources changed meanwhile. */
  private async buildCurrent(): Promise<BuildResult | undefined> {
    const { signal } = (this.abort = new AbortController());
    const fingerprint = (this.fingerprint = await this.readFingerprint());
    try {
      const result = await this.project.build(signal);
      // A watcher can miss a save, so the result is compared with the disk.
      const isStale = (await this.readFingerprint()) !== result.fingerprint;
      if (signal.aborted || isStale) return undefined;
      // The build may have caught a save that came just after its start, which then needs no other.
      this.fingerprint = result.fingerprint;
      return result;
    } catch (error) {
      if (signal.aborted) return undefined;
      if (!(error instanceof UserError)) throw error;
      return { diagnostics: [{ severity: 'error', message: error.message }], fingerprint };
    } finally {
      this.abort = undefined;
    }
  }

  /** Sources that cannot be read are a state like any other; the build says what is wrong. */
  private readFingerprint(): Promise<string> {
    return this.project.fingerprint().catch(() => 'unreadable');
  }
}
