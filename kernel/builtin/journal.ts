import type { ModuleImage } from '../guest/driver.js';
import type { Program, SystemCall } from '../guest/program.js';

/** Far more than it takes to set a guest up. */
const MAX_CALLS = 100_000;
/** A guest that keeps reloading must not keep every old driver. */
const MAX_MODULES = 50;

/** What one process did. */
interface Recording {
  readonly calls: { readonly call: SystemCall; readonly child?: Recording }[];
  status?: number;
}

export type JournalEntry = { readonly module: ModuleImage } | { readonly process: Recording };

/** Makes the same system calls again, whatever they return. */
export function* replay({ calls, status }: Recording): Program<number | void> {
  for (const { call, child } of calls) yield { ...call, child: child && replay(child) };
  return status;
}

/**
 * Records all that has been asked of a guest since it booted. The kernel's state lies in generators
 * and closures, which cannot be copied, so a checkpoint is restored by replaying this on a fresh
 * kernel.
 */
export class Journal {
  /** Absent once the history cannot be repeated. */
  entries: JournalEntry[] | undefined = [];
  private calls = 0;
  private modules = 0;

  recordModule(module: ModuleImage): void {
    if (++this.modules > MAX_MODULES) this.abandon();
    this.entries?.push({ module });
  }

  /** Returns a program that does the same. It must run to its end before the next one starts. */
  record<Result>(program: Program<Result>): Program<Result> {
    if (!this.entries) return program;
    const process: Recording = { calls: [] };
    this.entries.push({ process });
    return this.recordInto(process, program);
  }

  abandon(): void {
    this.entries = undefined;
  }

  private *recordInto<Result>(recording: Recording, program: Program<Result>): Program<Result> {
    let step = program.next();
    while (!step.done) {
      const { number, args, child } = step.value;
      if (++this.calls > MAX_CALLS) this.abandon();
      const ofChild: Recording | undefined = child && { calls: [] };
      if (this.entries) recording.calls.push({ call: { number, args }, child: ofChild });
      step = program.next(yield { number, args, child: child && this.recordInto(ofChild!, child) });
    }
    if (typeof step.value === 'number') recording.status = step.value;
    return step.value;
  }
}
