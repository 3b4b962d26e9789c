import { isDeepStrictEqual } from 'node:util';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import {
  type Fault,
  isFatal,
  isMemoryError,
  type Leak,
  placeOf,
} from '../../kernel/guest/fault.js';
import {
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../kernel/guest/index.js';
import { UserError } from '../../kernel/host/user-error.js';
import { sleep } from '../../kernel/user/system-calls.js';
import { findingOfLeak } from '../check/finding.js';
import { warningKey } from '../text/fault-lines.js';
import type { DriverFailure, Warning } from './state.js';

const MAX_NOTED_LEAKS = 8;
/** Of each kind, so that a flood of one cannot hide another. */
const MAX_WARNINGS = 8;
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

interface LoaderEvents {
  /** Adds a line to the log. */
  note(text: string): void;
  /** Told of each addition to `warnings`. The machine may be running. */
  onWarning(warning: Fault): void;
}

/**
 * Loads and unloads drivers. If one crashes, leaks or damages memory, the guest is rolled back to its
 * clean checkpoint, so that the next driver is not affected. Calls must not overlap.
 */
export class DriverLoader {
  /** The leaks, and the faults that stopped nothing, since the last `unload` began. Each is here once. */
  warnings: readonly Warning[] = [];
  private moduleName: string | undefined;
  /** Those of the last driver that has gone, if they have been reported. */
  private leaks: readonly Leak[] = [];
  /** Why the next driver needs a clean guest, if it does. */
  private damage: string | undefined;
  /** Whether no driver has been loaded since the checkpoint. */
  private isClean = true;

  constructor(
    private readonly guest: Guest,
    private readonly clean: Checkpoint,
    private readonly events: LoaderEvents,
  ) {
    guest.onFault((fault) => {
      if (isMemoryError(fault)) this.damage = 'after a memory error';
      if (!isFatal(fault)) this.warn(fault);
    });
  }

  get isLoaded(): boolean {
    return this.moduleName !== undefined;
  }

  /** The user has loaded the driver. */
  recordInsmod(name: string): void {
    this.moduleName = name;
    this.isClean = false;
    this.warnings = [];
    this.leaks = [];
    this.events.note(`${name} was loaded by hand`);
  }

  /** The user has removed the driver. What it leaked stays until the next reload, for the user to inspect. */
  async recordRmmod(): Promise<void> {
    this.events.note(`${this.moduleName} was removed by hand`);
    this.moduleName = undefined;
    // A fault meanwhile reaches the guest's listeners.
    await this.reportLeaks('it', 'After rmmod').catch(failureOf);
  }

  /** An insmod has failed, and the module's init may have run. */
  async recordFailedInsmod(): Promise<void> {
    await this.reportLeaks('the failed init', 'After its init failed,').catch(failureOf);
  }

  /** Returns the failure if the driver did not load. */
  async load(module: ModuleImage): Promise<DriverFailure | undefined> {
    const { isClean: wasClean, warnings } = this;
    this.isClean = false;
    try {
      await this.guest.load(module);
      this.moduleName = module.name;
      return undefined;
    } catch (error) {
      const failure = failureOf(error);
      const mayBeInherited = failure.kind === 'load' && !wasClean;
      if (failure.kind === 'load' && wasClean) await this.recordFailedInsmod();
      await this.rollBack(mayBeInherited ? 'to try insmod once more' : undefined);
      if (!mayBeInherited) return failure;
      this.warnings = warnings;
      return this.load(module);
    }
  }

  /** Returns the failure if the driver's exit function crashed or hung. It is gone either way. */
  async unload(): Promise<DriverFailure | undefined> {
    this.warnings = [];
    const failure = await this.remove();
    this.warnings = this.warnings.map((warning) => ({ ...warning, ofOldDriver: true }));
    return failure && { ...failure, ofOldDriver: true };
  }

  async rollBack(purpose?: string): Promise<void> {
    this.moduleName = undefined;
    this.isClean = true;
    await this.guest.run(sleep(LOG_FLUSH_TIME), { timeout: 2 * LOG_FLUSH_TIME }).catch(failureOf);
    this.events.note(`rolled back to a clean guest${purpose ? ` ${purpose}` : ''}`);
    await this.clean.restore();
    this.damage = undefined;
    this.leaks = [];
  }

  private async remove(): Promise<DriverFailure | undefined> {
    const name = this.moduleName;
    this.moduleName = undefined;
    try {
      if (name !== undefined) {
        await this.guest.unload(name);
        await this.reportLeaks('the old driver', 'After rmmod');
      }
      if (this.damage) await this.rollBack(this.damage);
      return undefined;
    } catch (error) {
      const failure = failureOf(error);
      if (failure.kind !== 'load') {
        await this.rollBack('after a fault in rmmod');
        return failure;
      }
      this.events.note(failure.message.replace('\n', '. '));
      await this.rollBack('to remove the old driver');
      return undefined;
    }
  }

  private warn(warning: Fault): void {
    const alike = this.warnings.filter(
      ({ kind, ofOldDriver }) => kind === warning.kind && !ofOldDriver,
    );
    const key = warningKey(warning);
    if (alike.length >= MAX_WARNINGS || alike.some((each) => warningKey(each) === key)) return;
    this.warnings = [...this.warnings, warning];
    this.events.onWarning(warning);
  }

  private async reportLeaks(culprit: string, occasion: string): Promise<void> {
    const leaks = await this.guest.leaks();
    // An insmod that fails before any init runs leaves the last driver's leaks as they were.
    if (leaks.length === 0 || isDeepStrictEqual(leaks, this.leaks)) return;
    this.leaks = leaks;
    this.damage ??= 'to be rid of the leaks';
    for (const leak of leaks)
      this.warn({
        kind: 'leak',
        message: findingOfLeak(leak, occasion).message,
        backtrace: [leak.site],
      });
    for (const { kind, description, site } of leaks.slice(0, MAX_NOTED_LEAKS))
      this.events.note(`${culprit} leaked ${kind}: ${description}, taken at ${placeOf(site)}`);
    if (leaks.length > MAX_NOTED_LEAKS)
      this.events.note(`and ${leaks.length - MAX_NOTED_LEAKS} more`);
  }
}
