/** The checks that any driver gets. They know nothing of what it is meant to do, and decide no points. */
import type { CallSite } from '../../../kernel/guest/driver.js';
import type { Checkpoint, Guest, Nanoseconds } from '../../../kernel/guest/index.js';
import { type FileScan, scanFiles } from '../../../kernel/user/inventory/file-scan.js';
import { loadedModules } from '../../../kernel/user/modules.js';
import { runScript } from '../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../kernel/user/shell/parse.js';
import { sleep } from '../../../kernel/user/system-calls.js';
import { type Finding, type FindingKind, isError } from '../finding.js';
import { type AnyDriverTarget, huntAnyDriver } from '../hunt/index.js';
import { Scorecard } from '../scorecard.js';
import { DriverTester, StepFailure } from '../tester.js';
import { describeNotRun } from '../verdict.js';
import { judgeCounts } from './counts.js';
import { tryErrorPaths } from './error-paths.js';
import { type DriverFile, findFiles } from './files.js';
import {
  type Operation,
  operationsOn,
  ordinaryUse,
  readOnce,
  unloadWhileOpen,
} from './operations.js';

/** Its module should have been built with `sanitize`. */
export interface BugTarget extends AnyDriverTarget {
  /** Operations that know the driver's interface, and so reach more of it. */
  readonly operations?: readonly Operation[];
  /** A file that has checks of its own for what its calls return, for its owner and for races. */
  readonly gradedFile?: string;
}

export interface BugReport {
  readonly findings: readonly Finding[];
  /** A sentence for each thing that the checks did not reach. */
  readonly untried: readonly string[];
}

interface BugOptions {
  readonly signal: AbortSignal;
  readonly onStep: (step: string) => void;
}

const SCHEDULES = 100;
const MOST_FILES = 48;
/** After each file's operations, this many of the others are read, since they may show the same data. */
const MOST_OTHER_FILES = 6;
/** After this many crashes, a file's other operations would mostly crash at the same lines. */
const MOST_CRASHES = 3;
/** Long enough for the timers and threads of most drivers to run. */
const IDLE_TIME: Nanoseconds = 2.1e9;

const sameFunction = (a: CallSite, b: CallSite): boolean =>
  a.function === b.function && a.at?.file === b.at?.file;

/** One driver in one guest. */
class BugSearch {
  readonly card = new Scorecard({});
  readonly untried: string[] = [];
  notRun: readonly CallSite[] = [];
  private files: readonly DriverFile[] = [];
  /** Each hang takes the host many seconds to be sure of, so the first ends the search. */
  private hasHung = false;
  private readonly tester: DriverTester;

  constructor(
    private readonly guest: Guest,
    private readonly target: BugTarget,
    private readonly options: BugOptions,
  ) {
    this.tester = new DriverTester(guest, target.module, this.card, options.signal);
  }

  /** Returns false if the module does not load, or hangs. */
  async run(): Promise<boolean> {
    const { guest, tester, options } = this;
    const clean = await guest.run(scanFiles());
    const unloaded = await guest.checkpoint();
    const loaded = await this.load(clean);
    if (!loaded) {
      this.untried.push('Nothing but insmod was tried, since the module does not load.');
      return false;
    }
    await this.tryLifeCycle();
    for (const file of this.files) {
      if (this.hasHung) break;
      options.onStep(`using ${file.path}`);
      await this.tryFile(file);
    }
    const special = [...(this.target.operations ?? []), ...this.script()];
    for (const operation of special) if (!this.hasHung) await this.fromFreshLoad([operation]);
    if (this.hasHung) {
      this.untried.push('The checks for any driver stopped at its first hang.');
      return false;
    }

    options.onStep('making its calls fail');
    tester.stopListening();
    const { files } = this;
    const operations = [...files.map(ordinaryUse), ...special];
    const { module } = tester;
    const { findings, omitted } = await tryErrorPaths({
      guest,
      module,
      unloaded,
      loaded,
      files,
      operations,
      signal: options.signal,
    });
    for (const finding of findings) this.card.report(finding);
    this.untried.push(...omitted);
    this.notRun = guest.functionsNotRun();
    return true;
  }

  /** Call this after `run`. It boots another guest. */
  async huntRaces(): Promise<void> {
    const { card, target, options } = this;
    const has = (...kinds: FindingKind[]): boolean =>
      card.findings.some(({ kind }) => kinds.includes(kind));
    if (target.exec === undefined && this.files.some(({ path }) => path === target.gradedFile))
      return;
    if (has('oops', 'hang', 'deadlock')) {
      this.untried.push('No races were searched, since the driver fails even without them.');
      return;
    }
    options.onStep('searching schedules');
    const hunted = await huntAnyDriver(target, { schedules: SCHEDULES, signal: options.signal });
    // Another guest may meet the two orders the other way round, and so blame the other line.
    const hasInversion = has('lock-order');
    for (const finding of hunted.findings)
      if (finding.kind !== 'lock-order' || !hasInversion) card.report(finding);
    this.notRun = this.notRun.filter((site) =>
      hunted.notRun.some((each) => sameFunction(site, each)),
    );
    this.untried.push(...hunted.untried);
  }

  /** Gives the moment after loading, unless that fails. */
  private async load(clean: FileScan): Promise<Checkpoint | undefined> {
    const { tester } = this;
    if (await tester.load()) return undefined;
    const files = await tester.run('after insmod', findFiles(clean, this.guest));
    if (files instanceof StepFailure) return undefined;
    this.files = files.slice(0, MOST_FILES);
    if (files.length > MOST_FILES)
      this.untried.push(`Only the first ${MOST_FILES} of its ${files.length} files were used.`);
    return tester.saveCheckpoint();
  }

  /** Leaves the module to its own timers and threads. Then it is removed at once, and loaded again. */
  private async tryLifeCycle(): Promise<void> {
    const { tester, card } = this;
    const run = (guest: Guest): Promise<void> => guest.run(sleep(IDLE_TIME));
    await this.fromFreshLoad([{ occasion: 'while no process used it', run }]);
    await tester.restore();
    if (!(await tester.unload()) && !card.findings.some(isError))
      await tester.load('a second insmod');
  }

  private async tryFile(file: DriverFile): Promise<void> {
    const { card, target } = this;
    const others = this.files.filter((other) => other !== file && other.isReadable);
    const reads = file.isWritable ? others.slice(0, MOST_OTHER_FILES).map(readOnce) : [];
    const [first, ...rest] = operationsOn(file);
    if (!(await this.fromFreshLoad([first!, ...reads, ...rest, ...reads]))) {
      if (!this.hasHung)
        this.untried.push(
          `Not every call was tried on ${file.path}, since the driver kept failing.`,
        );
      return;
    }
    if (file.path === target.gradedFile || file.role === 'parameter') return;
    await this.fromFreshLoad([
      judgeCounts(file, (finding) => card.report(finding)),
      unloadWhileOpen(file, target.module.name),
    ]);
  }

  /**
   * Runs the operations one after another, and then looks for what they have leaked. Returns false if it
   * gave up, since the driver had hung or kept crashing.
   */
  private async fromFreshLoad(operations: readonly Operation[]): Promise<boolean> {
    const { guest, tester } = this;
    await tester.restore();
    let crashes = 0;
    for (const operation of operations) {
      const { occasion, maySlowDown } = operation;
      const result = await tester.runStep(occasion, () => operation.run(guest), maySlowDown);
      const kind = result instanceof StepFailure ? result.finding.kind : undefined;
      this.hasHung ||= kind === 'hang' && !maySlowDown;
      if (tester.isDamaged) await tester.restore();
      if (result === false || (kind === 'hang' && maySlowDown))
        this.untried.push(`The driver was too slow for all the calls ${occasion}.`);
      else if (kind && (kind !== 'oops' || ++crashes === MOST_CRASHES)) return false;
    }
    const modules = await tester.run('while listing the modules', loadedModules());
    if (modules instanceof StepFailure) return true;
    if (modules.some(({ name }) => name === tester.module.name)) await tester.unload();
    else if (!tester.isDamaged) await tester.reportLeaks('After rmmod');
    return true;
  }

  /** The commands of `--exec`. */
  private script(): Operation[] {
    const { exec, commands } = this.target;
    if (exec === undefined) return [];
    let isFirstRun = true;
    const run = async (guest: Guest): Promise<void> => {
      let lastError = '';
      const status = await runScript(guest, parseScript(exec), {
        commands,
        stdout() {},
        stderr: (bytes) => void (lastError = Buffer.from(bytes).toString().trim() || lastError),
        onKilled(error) {
          throw error;
        },
      });
      if (status !== 0 && isFirstRun) {
        const reason = lastError && `: ${lastError.split('\n').at(-1)}`;
        this.untried.push(
          `The commands of --exec may not have done their work. They ended with status ${status}${reason}`,
        );
      }
      isFirstRun = false;
    };
    return [{ occasion: 'during the commands of --exec', run }];
  }
}

/** Boots guests of its own, and leaves none running. Rejects only if it cannot boot or the signal aborts. */
export async function findBugs(target: BugTarget, options: BugOptions): Promise<BugReport> {
  const { signal } = options;
  const guest = await target.boot({});
  const search = new BugSearch(guest, target, options);
  const dispose = (): void => guest.dispose();
  signal.addEventListener('abort', dispose);
  try {
    signal.throwIfAborted();
    if (await search.run().finally(dispose)) await search.huntRaces();
  } catch (error) {
    signal.throwIfAborted();
    // Whatever stops these checks must cost a grade neither its points nor the findings so far.
    const [reason] = (error instanceof Error ? error.message : String(error)).split('\n');
    search.untried.push(`The checks for any driver ended early: ${reason}`);
  } finally {
    signal.removeEventListener('abort', dispose);
    dispose();
  }
  const { card, notRun, untried } = search;
  const omitted = target.module.sanitized?.omitted ?? [];
  return { findings: card.findings, untried: [...describeNotRun(notRun), ...omitted, ...untried] };
}
