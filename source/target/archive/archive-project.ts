import { statSync } from 'node:fs';
import path from 'node:path';
import type { BuildOptions, BuildResult, DriverProject } from '../../../kernel/guest/driver.js';
import { UserError } from '../../../kernel/host/user-error.js';

/** Changes whenever the zip does, without reading what may be a whole devkit. */
export function stampOf(zip: string): string {
  const stats = statSync(zip, { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : 'absent';
}

/** The driver in a zip. The zip is what is watched, and a build unpacks it again if it has changed. */
export class ArchiveProject implements DriverProject {
  readonly label: string;
  readonly folder: string;
  private unpacking: Promise<unknown> = Promise.resolve();

  /** `zip` is absolute. `current` was unpacked from it when it had that `stamp`. */
  constructor(
    private readonly zip: string,
    private stamp: string,
    private current: DriverProject,
    private readonly unpackAgain: () => Promise<DriverProject>,
  ) {
    this.label = path.basename(zip);
    this.folder = path.dirname(zip);
  }

  get tryMakefile(): DriverProject['tryMakefile'] {
    return this.current.tryMakefile?.bind(this.current);
  }

  ignores(absolutePath: string): boolean {
    return absolutePath !== this.zip && absolutePath !== this.folder;
  }

  async fingerprint(): Promise<string> {
    return stampOf(this.zip);
  }

  async build(signal?: AbortSignal, options?: BuildOptions): Promise<BuildResult> {
    const fingerprint = stampOf(this.zip);
    const turn = this.unpacking.then(() => this.catchUp(fingerprint));
    this.unpacking = turn.catch(() => {});
    try {
      await turn;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return { diagnostics: [{ severity: 'error', message: error.message }], fingerprint };
    }
    return { ...(await this.current.build(signal, options)), fingerprint };
  }

  async dispose(): Promise<void> {
    await this.unpacking;
    await this.current.dispose();
  }

  private async catchUp(stamp: string): Promise<void> {
    if (stamp === this.stamp) return;
    const previous = this.current;
    this.current = await this.unpackAgain();
    this.stamp = stamp;
    await previous.dispose();
  }
}
