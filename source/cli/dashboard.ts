import { runCompiled } from '../../kernel/host/compiled-script.js';
import { Interruption, watchInterruptions, whenAborted } from '../../kernel/host/interruption.js';
import type * as Dashboard from '../dashboard/index.js';
import { CheckRunner, gradingInProcess } from '../session/check-runner.js';
import { RemoteSession } from '../session/remote-session.js';
import { initialState } from '../session/state.js';
import type { SessionOptions } from '../target/options.js';
import { wantsColour } from '../text/styles.js';
import { defineCommand, ExitCode } from './command.js';
import { DRIVER, hidden, optionFlags, sessionOptions, TRUST_FLAGS, WATCH_FLAGS } from './flags.js';
import run, { RUN_FLAGS, scriptOf } from './run.js';

/** Shows the session until the user quits. */
async function show(
  session: RemoteSession,
  options: SessionOptions,
  checksEachReload: boolean,
): Promise<void> {
  const interruptions = watchInterruptions();
  // A terminal that goes away fails its streams.
  for (const stream of [process.stdin, process.stdout]) {
    stream.on('error', () => interruptions.abort(Interruption.bySignal('SIGHUP')));
  }

  const [{ ConsoleLink, renderDashboard, Store }] = await Promise.all([
    runCompiled<typeof Dashboard>(new URL('./dashboard-script.js', import.meta.url)),
    session.accepted,
  ]);
  const store = new Store(initialState(options.harts));
  const checks = new CheckRunner(gradingInProcess(options), store.setChecks, checksEachReload);
  const link = new ConsoleLink((command) => session.send(command), store.setConsole);
  session.subscribe((update) => {
    if (update.consoleText) link.write(update.consoleText);
    // This comes first, so that a save and the end of its checks share one frame.
    checks.follow({ ...store.getState(), ...update.changes });
    store.apply(update);
  });
  const ink = renderDashboard(
    {
      store,
      onCommand: (command) => link.send(command),
      onConsoleScroll: (lines) => link.scroll(lines),
      onChecksView: (isOpen) => checks.setViewOpen(isOpen),
    },
    { colour: wantsColour() },
  );
  // The monitor runs before Node prints an error, which the alternate screen would swallow.
  process.on('uncaughtExceptionMonitor', () => ink.unmount());
  try {
    await Promise.race([ink.waitUntilExit(), session.failed, whenAborted(interruptions.signal)]);
  } finally {
    ink.unmount();
    await checks.close();
  }
}

export default defineCommand({
  summary: 'Open the dashboard, and reload the driver on save. Without a terminal this acts as run',
  usage: '[driver]',
  positionals: { driver: DRIVER },
  flags: { ...WATCH_FLAGS, ...optionFlags(), ...TRUST_FLAGS, ...hidden(RUN_FLAGS) },
  async handler(flags) {
    const options = sessionOptions(flags);
    const hasTerminal = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';
    if (scriptOf(flags) !== undefined || !hasTerminal) return run.handler(flags);
    const watch = !flags.watch ? 'off' : flags.poll ? 'poll' : 'events';
    // The worker starts first, so that the guest boots while Ink loads.
    const session = new RemoteSession({ options, watch });
    try {
      await show(session, options, flags.checks);
      return ExitCode.ok;
    } finally {
      await session.close();
    }
  },
});
