import path from 'node:path';
import type { ModuleImage, SourceLine } from '../../kernel/guest/driver.js';
import { type Fault, isFatal, isMemoryError } from '../../kernel/guest/fault.js';
import {
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { overdueAfter } from '../../kernel/guest/waits.js';
import { withoutComments } from '../../kernel/host/source-text.js';
import { UserError } from '../../kernel/host/user-error.js';
import { type Finding, type FindingKind, findingOfFault, findingOfLeak } from './finding.js';
import type { Scorecard } from './scorecard.js';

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
  /** Whether a memory error has come since the last restore. A crash may then only follow from that. */
  isDamaged = false;
  readonly stopListening: () => void;
  private loaded: Checkpoint | undefined;
  private occasion = '';
  private readonly leftCallbacks = new Set<string>();

  constructor(
    readonly guest: Guest,
    readonly module: ModuleImage,
    readonly card: Scorecard<Id>,
    private readonly signal: AbortSignal,
  ) {
    const texts = new Set([...module.sources.values()].map(({ text }) => text));
    this.source = [...texts].map(withoutComments).join('\n');
    this.stopListening = guest.onFault((fault) => {
      if (isFatal(fault)) return;
      if (fault.kind === 'warning') this.warnings.push(fault);
      this.isDamaged ||= isMemoryError(fault);
      card.report(findingOfFault(fault, this.occasion));
    });
  }

  /** Saves the state that `restore` goes back to. */
  async saveCheckpoint(): Promise<Checkpoint> {
    return (this.loaded = await this.guest.checkpoint());
  }

  async restore(): Promise<void> {
    await this.loaded?.restore();
    this.isDamaged = false;
  }

  /** `occasion` names the step in what is reported, as in `during rmmod`. No hang is reported of a step that `maySlowDown`. */
  async runStep<Result>(
    occasion: string,
    step: () => Promise<Result>,
    maySlowDown = false,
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
      if (!this.isDamaged && !(maySlowDown && finding.kind === 'hang')) this.card.report(finding);
      await this.restore();
      return new StepFailure(finding);
    }
  }

  /** `sleeping` is how long the program means to sleep. */
  run<Result>(
    occasion: string,
    program: Program<Result>,
    sleeping: Nanoseconds = 0,
  ): Promise<Result | StepFailure> {
    return this.runStep(occasion, () =>
      this.guest.run(program, { timeout: overdueAfter(this.guest) + sleeping }),
    );
  }

  /** Loads the module. If that fails, it reports why and what was leaked, and returns the reason. */
  load(name = 'insmod'): Promise<string | undefined> {
    return this.runCommand(name, () => this.guest.load(this.module), 'After its init failed,');
  }

  /** Removes the module and reports its leaks. Returns the reason if that fails. */
  async unload(): Promise<string | undefined> {
    const reason = await this.runCommand('rmmod', () => this.guest.unload(this.module.name));
    if (!reason) await this.reportLeaks('After rmmod');
    return reason;
  }

  async reportLeaks(occasion: string): Promise<void> {
    const leaks = await this.runStep(occasion.toLowerCase(), () => this.guest.leaks());
    if (leaks instanceof StepFailure) return;
    // One timer may be armed at several lines, and which came last differs from run to run.
    const news = leaks.filter(({ description }) => !this.leftCallbacks.has(description));
    for (const leak of news) {
      if (leak.kind === 'callback') this.leftCallbacks.add(leak.description);
      this.card.report(findingOfLeak(leak, occasion));
    }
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

  private async runCommand(
    name: string,
    step: () => Promise<void>,
    leakOccasion?: string,
  ): Promise<string | undefined> {
    try {
      const failure = await this.runStep(`during ${name}`, step);
      return failure ? `expected ${name} to succeed, but ${failure.outcome}` : undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const [message = '', ...evidence] = error.message.split('\n');
      this.card.report({ kind: 'load', message, evidence });
      if (leakOccasion) await this.reportLeaks(leakOccasion);
      return `expected ${name} to succeed, but ${message}`;
    }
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
