/** What `run` does once its flags are read. */
import type { BuildResult, ModuleImage } from '../../kernel/guest/driver.js';
import { type Fault, isFatal } from '../../kernel/guest/fault.js';
import { type Guest, GuestError } from '../../kernel/guest/index.js';
import { Interruption, watchInterruptions, whenAborted } from '../../kernel/host/interruption.js';
import { DriverError, UserError } from '../../kernel/host/user-error.js';
import { runScript } from '../../kernel/user/shell/evaluate.js';
import { parseScript, type Script } from '../../kernel/user/shell/parse.js';
import { isErrorFault } from '../check/finding.js';
import { isExerciseDriver } from '../kfetch/live/index.js';
import { SHELL_COMMANDS } from '../kfetch/shell-command.js';
import { moduleSummary } from '../session/module-summary.js';
import { checkTarget, type Target } from '../target/index.js';
import type { SessionOptions } from '../target/options.js';
import { ControlFilter } from '../text/control-filter.js';
import { diagnosticLines } from '../text/diagnostic-lines.js';
import { faultLines, repeatLines, warningKey } from '../text/fault-lines.js';
import { plainText, UNWRAPPED } from '../text/line.js';
import { print, printAside } from '../text/print.js';
import { wantsColour } from '../text/styles.js';
import { ExitCode } from './command.js';
import { AFTER_FAILED_INIT, leakLines, LeakReport } from './leak-report.js';
import { openWithProgress } from './progress-bar.js';

/** One of our own streams, as a guest may write to it: of its control codes only colours pass. */
class GuestOutput {
  private readonly filter = new ControlFilter(wantsColour());

  constructor(private readonly stream: NodeJS.WriteStream) {
    // A guest cannot wait for a slow reader, so we do; endless output would fill our memory.
    const { _handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
    _handle?.setBlocking?.(true);
  }

  readonly write = (bytes: Uint8Array): void => {
    this.stream.write(this.filter.push(bytes));
  };

  end(): void {
    const rest = this.filter.end();
    if (rest) this.stream.write(rest);
  }
}

function printFault(fault: Fault | GuestError): void {
  printAside(faultLines(fault, process.cwd(), UNWRAPPED));
}

/** Gives the module, or else ends the command. */
function moduleOf(result: BuildResult, label: string): ModuleImage {
  printAside(result.diagnostics.flatMap((each) => diagnosticLines(each, process.cwd(), UNWRAPPED)));
  if (result.module) return result.module;
  throw new DriverError(`${label} did not build.`);
}

/** Ends the command if the module does not load, with the kernel's reason and what its init has left. */
async function load(guest: Guest, module: ModuleImage): Promise<void> {
  try {
    await guest.load(module);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const leaks = await leakLines(guest, AFTER_FAILED_INIT);
    throw new DriverError([error.message, ...leaks.map(plainText)].join('\n'));
  }
}

async function loadAndRun(
  guest: Guest,
  module: ModuleImage,
  script: Script | undefined,
  boot: Target['boot'],
  signal: AbortSignal,
): Promise<number> {
  const warnings = new Map<string, { first: Fault; count: number }>();
  guest.onFault((fault) => {
    if (isFatal(fault)) return;
    const key = warningKey(fault);
    const seen = warnings.get(key) ?? { first: fault, count: 0 };
    warnings.set(key, seen);
    if (++seen.count === 1) printFault(fault);
  });
  const stdout = new GuestOutput(process.stdout);
  const stderr = new GuestOutput(process.stderr);
  const leaks = new LeakReport(guest, module.name);
  const hasError = (): boolean =>
    leaks.hasLeaks || [...warnings.values()].some(({ first }) => isErrorFault(first));
  let wasKilled = false;
  try {
    await load(guest, module);
    // The course's client reports on a driver of the exercise, even on one without its node.
    if (!script && !(await isExerciseDriver(guest, module))) {
      print(await moduleSummary(guest, module, boot));
      return hasError() ? ExitCode.driverFault : ExitCode.ok;
    }
    const status = await runScript(guest, script ?? parseScript('kfetch'), {
      commands: SHELL_COMMANDS,
      stdout: stdout.write,
      stderr: stderr.write,
      afterPipeline: leaks.afterPipeline,
      onKilled(error) {
        wasKilled = true;
        printFault(error.fault ?? error);
      },
    });
    // A program or a job in the background may have removed the driver.
    if (script && !wasKilled) await leaks.check();
    return wasKilled || hasError() ? ExitCode.driverFault : status;
  } catch (error) {
    // An interruption shuts the guest down, which is no fault to report.
    signal.throwIfAborted();
    if (error instanceof UserError) throw new DriverError(error.message);
    if (!(error instanceof GuestError)) throw error;
    printFault(error.fault ?? error);
    return ExitCode.driverFault;
  } finally {
    stdout.end();
    stderr.end();
    for (const { first, count } of warnings.values())
      if (count > 1) printAside(repeatLines(first, count, process.cwd()));
  }
}

/**
 * Runs guest shell commands on a freshly loaded driver, and gives the last one's status. With none it
 * runs the client, or for another kind of module lists what that has created.
 */
export async function runInGuest(options: SessionOptions, scriptText?: string): Promise<number> {
  const script = scriptText === undefined ? undefined : parseScript(scriptText);
  const open = await checkTarget(options);
  const interruptions = watchInterruptions();
  const { signal } = interruptions;
  // A reader that has seen enough, such as `head`, closes the pipe.
  process.stdout.on('error', (error: NodeJS.ErrnoException) =>
    interruptions.abort(
      error.code === 'EPIPE'
        ? new Interruption(ExitCode.ok)
        : new UserError(`Cannot write the output: ${error.message}`),
    ),
  );
  const { project, boot } = await openWithProgress(open, signal);
  const building = project.build(signal);
  async function bootAndRun(): Promise<number> {
    const [guest, module] = await Promise.all([
      boot(),
      building.then((result) => moduleOf(result, project.label)),
    ]);
    signal.addEventListener('abort', () => guest.dispose());
    return loadAndRun(guest, module, script, boot, signal);
  }
  try {
    return await Promise.race([whenAborted(signal), bootAndRun()]);
  } finally {
    // Stops the guest, and a build that outlasted a failed boot.
    interruptions.abort();
    await Promise.allSettled([building]);
    await project.dispose();
  }
}
