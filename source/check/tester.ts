import path from 'node:path';
import type { ModuleImage, SourceLine } from '../../kernel/guest/driver.js';
import { type Fault, isFatal } from '../../kernel/guest/fault.js';
import {
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { type Finding, type FindingKind, findingOfFault, findingOfLeak } from './finding.js';
import type { Scorecard } from './scorecard.js';

/** This can be generous, since the guest skips the time that a driver sleeps. */
const TIMEOUT: Nanoseconds = 30e9;

const OUTCOMES: Partial<Record<FindingKind, string>> = {
  deadlock: 'the driver deadlocked',
  hang: 'the driver hung',
  leak: 'memory ran out',
  'corrupt-output': 'one was corrupt',
};

/** An error as the end of a sentence such as `expected a block, but …`. */
export function describeOutcome({ kind, at }: Finding): string {
  const place = at ? ` at ${path.basename(at.file)}:${at.line}` : '';
  return `${OUTCOMES[kind] ?? 'the kernel crashed'}${place}`;
}

/** A step during which the driver crashed or hung. */
export class StepFailure {
  constructor(readonly finding: Finding) {}

  get outcome(): string {
    return describeOutcome(this.finding);
  }
}

/** Runs steps against one driver. After a fault it reports a finding and restores the guest for the next step. */
export class DriverTester<Id extends string = string> {
  /** The kernel's warnings so far. */
  readonly warnings: Fault[] = [];
  /** The text of all the driver's files, without comments. */
  readonly source: string;
  private loaded: Checkpoint | undefined;
  private occasion = '';

  constructor(
    readonly guest: Guest,
    readonly module: ModuleImage,
    readonly card: Scorecard<Id>,
    private readonly signal: AbortSignal,
  ) {
    const texts = new Set([...module.sources.values()].map(({ text }) => text));
    this.source = [...texts].join('\n').replace(/\/\*[^]*?(?:\*\/|$)|\/\/.*/g, '');
    guest.onFault((fault) => {
      if (isFatal(fault)) return;
      if (fault.kind === 'warning') this.warnings.push(fault);
      card.report(findingOfFault(fault, this.occasion));
    });
  }

  /** Saves the state that `restore` goes back to. */
  async saveCheckpoint(): Promise<void> {
    this.loaded = await this.guest.checkpoint();
  }

  async restore(): Promise<void> {
    await this.loaded?.restore();
  }

  /** `occasion` names the step in what is reported, as in `during rmmod`. */
  async runStep<Result>(
    occasion: string,
    step: () => Promise<Result>,
  ): Promise<Result | StepFailure> {
    this.occasion = occasion;
    try {
      return await step();
    } catch (error) {
      this.signal.throwIfAborted();
      if (!(error instanceof GuestError)) throw error;
      const finding: Finding = error.fault
        ? findingOfFault(error.fault, occasion)
        : {
            kind: error.reason === 'timeout' ? 'hang' : 'oops',
            message: `${error.message} (${occasion})`,
          };
      await this.restore();
      this.card.report(finding);
      return new StepFailure(finding);
    }
  }

  /** `sleeping` is how long the program means to sleep. */
  run<Result>(
    occasion: string,
    program: Program<Result>,
    sleeping: Nanoseconds = 0,
  ): Promise<Result | StepFailure> {
    return this.runStep(occasion, () => this.guest.run(program, { timeout: TIMEOUT + sleeping }));
  }

  async reportLeaks(occasion: string): Promise<void> {
    const leaks = await this.runStep(occasion.toLowerCase(), () => this.guest.leaks());
    if (leaks instanceof StepFailure) return;
    for (const leak of leaks) this.card.report(findingOfLeak(leak, occasion));
  }

  /** The line of the driver that calls a function, if there is just one. */
  soleCallOf(name: string): SourceLine | undefined {
    const call = new RegExp(`${name}\\s*\\(`);
    return this.soleLine((text) => call.test(text));
  }

  /** The line of the driver that has this text, if there is just one. */
  soleLineWith(part: string): SourceLine | undefined {
    return this.soleLine((text) => text.includes(part));
  }

  private soleLine(isWanted: (text: string) => boolean): SourceLine | undefined {
    const isCode = (text: string): boolean => !/^\s*(\/[/*]|\* )/.test(text);
    // A file may be listed under two names.
    const files = new Map([...this.module.sources.values()].map(({ file, text }) => [file, text]));
    const lines = [...files].flatMap(([file, source]) =>
      source
        .split('\n')
        .flatMap((text, row) =>
          isCode(text) && isWanted(text) ? { file, line: row + 1, text } : [],
        ),
    );
    return lines.length === 1 ? lines[0] : undefined;
  }
}
