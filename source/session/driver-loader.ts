import type { ModuleImage } from '../../kernel/guest/driver.js';
import { placeOf } from '../../kernel/guest/fault.js';
import {
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../kernel/guest/index.js';
import { UserError } from '../../kernel/host/user-error.js';
import { sleep } from '../../kernel/user/system-calls.js';
import type { DriverFailure } from './state.js';

const MAX_NOTED_LEAKS = 8;
/** Linux prints some reports only at its next tick. */
const LOG_FLUSH_TIME: Nanoseconds = 10e6;

/** Describes the error of a guest's job. An error that the guest did not cause is thrown again. */
export function failureOf(error: unknown): DriverFailure {
  if (error instanceof UserError) return { kind: 'load', message: error.message };
  if (!(error instanceof GuestError)) throw error;
  return (
    error.fault ?? { kind: error.reason === 'timeout' ? 'hang' : 'oops', message: error.message }
  );
}

/**
 * Loads and unloads drivers. If one crashes or leaks, the guest is rolled back to its clean
 * checkpoint, so that the next driver is not affected. Calls must not overlap.
 */
export class DriverLoader {
  private moduleName: string | undefined;
  /** Whether a driver that has gone left something behind. */
  private hasLeaks = false;
  /** Whether no driver has been loaded since the checkpoint. */
  private isClean = true;

  /** `note` adds a line to the log. */
  constructor(
    private readonly guest: Guest,
    private readonly clean: Checkpoint,
    private readonly note: (text: string) => void,
  ) {}

  get isLoaded(): boolean {
    return this.moduleName !== undefined;
  }

  /** The user has loaded the driver. */
  recordInsmod(name: string): void {
    this.moduleName = name;
    this.isClean = false;
    this.note(`${name} was loaded by hand`);
  }

  /** The user has removed the driver. What it leaked stays until the next reload, for the user to inspect. */
  async recordRmmod(): Promise<void> {
    this.note(`${this.moduleName} was removed by hand`);
    this.moduleName = undefined;
    // A fault meanwhile reaches the guest's listeners.
    await this.noteLeaks().catch(failureOf);
  }

  /** Returns the failure if the driver did not load. */
  async load(module: ModuleImage): Promise<DriverFailure | undefined> {
    const wasClean = this.isClean;
    this.isClean = false;
    try {
      await this.guest.load(module);
      this.moduleName = module.name;
      return undefined;
    } catch (error) {
      const failure = failureOf(error);
      const mayBeInherited = failure.kind === 'load' && !wasClean;
      await this.rollBack(mayBeInherited ? 'to try insmod once more' : undefined);
      return mayBeInherited ? this.load(module) : failure;
    }
  }

  /** Returns the failure if the driver's exit function crashed or hung. It is gone either way. */
  async unload(): Promise<DriverFailure | undefined> {
    const name = this.moduleName;
    this.moduleName = undefined;
    try {
      if (name !== undefined) {
        await this.guest.unload(name);
        await this.noteLeaks();
      }
      if (this.hasLeaks) await this.rollBack('to be rid of the leaks');
      return undefined;
    } catch (error) {
      const failure = failureOf(error);
      if (failure.kind !== 'load') {
        await this.rollBack('after a fault in rmmod');
        return { ...failure, ofOldDriver: true };
      }
      this.note(failure.message.replace('\n', '. '));
      await this.rollBack('to remove the old driver');
      return undefined;
    }
  }

  async rollBack(purpose?: string): Promise<void> {
    this.moduleName = undefined;
    this.isClean = true;
    this.hasLeaks = false;
    await this.guest.run(sleep(LOG_FLUSH_TIME), { timeout: 2 * LOG_FLUSH_TIME }).catch(failureOf);
    this.note(`rolled back to a clean guest${purpose ? ` ${purpose}` : ''}`);
    await this.clean.restore();
  }

  private async noteLeaks(): Promise<void> {
    const leaks = await this.guest.leaks();
    this.hasLeaks ||= leaks.length > 0;
    for (const { kind, description, site } of leaks.slice(0, MAX_NOTED_LEAKS))
      this.note(`leaked ${kind}: ${description}, taken at ${placeOf(site)}`);
    if (leaks.length > MAX_NOTED_LEAKS) this.note(`and ${leaks.length - MAX_NOTED_LEAKS} more`);
  }
}
