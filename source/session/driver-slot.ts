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
import type { Trouble } from './state.js';

const MOST_NOTED_LEAKS = 8;
/** Linux prints some reports only at its next tick. */
const LAST_WORDS: Nanoseconds = 10e6;

/** For what a guest's job was rejected with. Anything but the guest's own doing is thrown again. */
export function troubleOf(error: unknown): Trouble {
  if (error instanceof UserError) return { kind: 'load', message: error.message };
  if (!(error instanceof GuestError)) throw error;
  return (
    error.fault ?? { kind: error.reason === 'timeout' ? 'hang' : 'oops', message: error.message }
  );
}

/**
 * The place of the driver in a guest. Whatever a driver does there, the next one finds it empty and
 * sound, since the guest can go back to before the first. Calls must not overlap.
 */
export class DriverSlot {
  private moduleName: string | undefined;
  /** Whether a driver that has gone left something behind. */
  private hasLeaks = false;
  /** Whether no driver has been loaded since the checkpoint. */
  private isClean = true;

  /** `note` gets what is worth a line in the log. */
  constructor(
    private readonly guest: Guest,
    private readonly clean: Checkpoint,
    private readonly note: (text: string) => void,
  ) {}

  get isOccupied(): boolean {
    return this.moduleName !== undefined;
  }

  /** The user has loaded the driver. */
  followInsmod(name: string): void {
    this.moduleName = name;
    this.isClean = false;
    this.note(`${name} was loaded by hand`);
  }

  /** The user has removed the driver. What it leaked stays until the next reload, to be looked at. */
  async followRmmod(): Promise<void> {
    this.note(`${this.moduleName} was removed by hand`);
    this.moduleName = undefined;
    // A fault meanwhile reaches the guest's listeners.
    await this.noteLeaks().catch(troubleOf);
  }

  /** Gives the trouble if the driver did not load. */
  async load(module: ModuleImage): Promise<Trouble | undefined> {
    const wasClean = this.isClean;
    this.isClean = false;
    try {
      await this.guest.load(module);
      this.moduleName = module.name;
      return undefined;
    } catch (error) {
      const trouble = troubleOf(error);
      const mayBeInherited = trouble.kind === 'load' && !wasClean;
      await this.rollBack(mayBeInherited ? 'to try insmod once more' : undefined);
      return mayBeInherited ? this.load(module) : trouble;
    }
  }

  /** Gives the trouble if the driver's exit function crashed or hung. The slot is empty either way. */
  async unload(): Promise<Trouble | undefined> {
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
      const trouble = troubleOf(error);
      if (trouble.kind !== 'load') {
        await this.rollBack('after a fault in rmmod');
        return { ...trouble, ofOldDriver: true };
      }
      this.note(trouble.message.replace('\n', '. '));
      await this.rollBack('to remove the old driver');
      return undefined;
    }
  }

  async rollBack(purpose?: string): Promise<void> {
    this.moduleName = undefined;
    this.isClean = true;
    this.hasLeaks = false;
    await this.guest.run(sleep(LAST_WORDS), { timeout: 2 * LAST_WORDS }).catch(troubleOf);
    this.note(`rolled back to a clean guest${purpose ? ` ${purpose}` : ''}`);
    await this.clean.restore();
  }

  private async noteLeaks(): Promise<void> {
    const leaks = await this.guest.leaks();
    this.hasLeaks ||= leaks.length > 0;
    for (const { kind, description, site } of leaks.slice(0, MOST_NOTED_LEAKS))
      this.note(`leaked ${kind}: ${description}, taken at ${placeOf(site)}`);
    if (leaks.length > MOST_NOTED_LEAKS) this.note(`and ${leaks.length - MOST_NOTED_LEAKS} more`);
  }
}
