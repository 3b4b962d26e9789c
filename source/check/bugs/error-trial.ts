/** One run of a driver in which at most one call is made to fail, and all that goes wrong in it. */
import type { CallSite } from '../../../kernel/guest/driver.js';
import { type Fault, isMemoryError, type Leak } from '../../../kernel/guest/fault.js';
import {
  type Checkpoint,
  type FallibleCall,
  type Guest,
  GuestError,
} from '../../../kernel/guest/index.js';

export type Symptom =
  | { readonly kind: 'fault'; readonly fault: Fault; readonly occasion: string }
  | { readonly kind: 'leak'; readonly leak: Leak; readonly occasion: string }
  | { readonly kind: 'lock'; readonly name: string; readonly site: CallSite }
  | { readonly kind: 'no device'; readonly path: string }
  | { readonly kind: 'in use' };

/** One of the times that a call is made, counted from 1. */
export interface Turn {
  readonly call: FallibleCall;
  readonly number: number;
}

export interface Step {
  /** Names it in a report, as in `during rmmod`. */
  readonly occasion: string;
  /** Gives false if no further step can be taken. */
  take(trial: Trial): Promise<boolean>;
}

export const keyOfSite = ({ at, function: name }: CallSite): string =>
  at ? `${at.file}:${at.line}` : name;

export const keyOfCall = (call: FallibleCall): string => `${call.function} ${keyOfSite(call.site)}`;

export class Trial {
  /** The last turn of each call that could have failed, by its key, in the order of their first turns. */
  readonly lastTurns = new Map<string, Turn>();
  readonly symptoms: Symptom[] = [];
  /** The steps that were taken to their end. */
  readonly done: Step[] = [];

  /** Without `failing`, this is the ordinary run with which the others are compared. */
  constructor(
    readonly guest: Guest,
    readonly failing?: Turn,
  ) {}

  /** Restores the checkpoint and takes the steps, until one cannot be finished. */
  async run(start: Checkpoint, steps: readonly Step[]): Promise<this> {
    await start.restore();
    const note = (fault: Fault): void =>
      void this.symptoms.push({
        kind: 'fault',
        fault,
        occasion: steps[this.done.length]!.occasion,
      });
    const stopListening = this.guest.onFault((fault) => {
      if (isMemoryError(fault)) note(fault);
    });
    try {
      for (const step of steps) {
        if (!(await step.take(this))) break;
        this.done.push(step);
      }
    } catch (error) {
      if (!(error instanceof GuestError)) throw error;
      // Without a fault it is the client that gave up, as when it waits for what the failure kept from it.
      if (error.fault) note(error.fault);
    } finally {
      stopListening();
    }
    return this;
  }

  /** Counts the driver's fallible calls during some work, and makes the chosen one fail. */
  async withFailure<Result>(work: () => Promise<Result>): Promise<Result> {
    const { guest, failing, lastTurns } = this;
    guest.shouldFail = (call) => {
      const key = keyOfCall(call);
      const number = (lastTurns.get(key)?.number ?? 0) + 1;
      lastTurns.set(key, { call, number });
      return number === failing?.number && key === keyOfCall(failing.call);
    };
    try {
      return await work();
    } finally {
      guest.shouldFail = undefined;
    }
  }
}
