#!/usr/bin/env node
/** Arguments to commands. Each command is loaded only when it runs, to keep the start quick. */
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { prepareSessionThread } from './source/session/session-thread.js';
import type { SessionOptions } from './source/target/options.js';

const words = process.argv.slice(2);
// The dashboard's thread takes as long to start as all the rest takes to load, so it goes first.
if (!/^(run|check|hunt|init|setup|doctor|completion)$/.test(words[0] ?? '') && process.stdout.isTTY)
  prepareSessionThread();

const [
  { default: yargs },
  { packageRoot },
  { UserError },
  { ExitCode },
  { checkOptions, trustOptions },
  { COMMANDS, DASHBOARD, SHELLS },
  flags,
  { Interruption },
  { filterControls },
] = await Promise.all([
  import('yargs'),
  import('./kernel/host/package-root.js'),
  import('./kernel/host/user-error.js'),
  import('./source/cli/exit-codes.js'),
  import('./source/cli/check-flags.js'),
  import('./source/cli/index.js'),
  import('./source/cli/flags.js'),
  import('./kernel/host/interruption.js'),
  import('./source/text/control-filter.js'),
]);

const DRIVER = {
  type: 'string',
  describe: 'A .ts, .c or .ko file, a folder or a .zip (default: the bundled driver)',
} as const;
const { version } = JSON.parse(readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as {
  version: string;
};

const hasTerminal = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';
const asksForHelp = words.some((word) => /^(--help|help|-\w*h\w*)$/.test(word));

let exitCode: number = ExitCode.ok;

const driverOptions = (
  argv: Parameters<typeof flags.sessionOptions>[0] & Parameters<typeof trustOptions>[0],
): SessionOptions => ({ ...flags.sessionOptions(argv), ...trustOptions(argv) });

async function run(options: SessionOptions, script?: string): Promise<void> {
  const { runCommand } = await import('./source/cli/run.js');
  exitCode = await runCommand(options, script);
}

const cli = yargs(words)
  .scriptName('kfetch-tui')
  .command(
    '$0 [driver]',
    DASHBOARD.summary,
    (command) => command.positional('driver', DRIVER).options(DASHBOARD.flags),
    async (argv) => {
      const options = driverOptions(argv);
      const script = flags.scriptOf(argv);
      if (script !== undefined || !hasTerminal) return run(options, script);
      const { dashboardCommand } = await import('./source/cli/dashboard.js');
      exitCode = await dashboardCommand(
        options,
        !argv.watch ? 'off' : argv.poll ? 'poll' : 'events',
      );
    },
  )
  .command(
    'run [driver]',
    COMMANDS.run.summary,
    (command) =>
      command
        .positional('driver', DRIVER)
        .options(COMMANDS.run.flags)
        .example('$0 run hw3 -cm', 'Show the CPU model and the memory')
        .example("$0 run hw3 --exec 'lsmod; dmesg'", 'Run guest shell commands'),
    (argv) => run(driverOptions(argv), flags.scriptOf(argv)),
  )
  .command(
    'check [drivers..]',
    COMMANDS.check.summary,
    (command) =>
      command
        .positional('drivers', { ...DRIVER, array: true })
        .options(COMMANDS.check.flags)
        .example('$0 check hw3', 'Grade one driver')
        .example('$0 check class/*.zip --csv grades.csv', 'Grade a class'),
    async (argv) => {
      const { checkCommand } = await import('./source/cli/check.js');
      exitCode = await checkCommand(flags.sessionOptions(argv), checkOptions(argv));
    },
  )
  .command(
    'hunt [driver]',
    COMMANDS.hunt.summary,
    (command) =>
      command
        .positional('driver', DRIVER)
        .options(COMMANDS.hunt.flags)
        .example('$0 hunt hw3 --seed 7', 'Try other schedules than last time'),
    async (argv) => {
      const options = { ...flags.searchOptions(argv), json: argv.json };
      const { huntCommand } = await import('./source/cli/hunt.js');
      exitCode = await huntCommand(driverOptions(argv), options);
    },
  )
  .command(
    'init <folder>',
    COMMANDS.init.summary,
    (command) =>
      command
        .positional('folder', { type: 'string', demandOption: true, describe: 'Where to write it' })
        .options(COMMANDS.init.flags),
    async (argv) => {
      const { initCommand } = await import('./source/cli/init.js');
      exitCode = await initCommand(argv);
    },
  )
  .command('setup', COMMANDS.setup.summary, COMMANDS.setup.flags, async (argv) => {
    const { setupCommand } = await import('./source/cli/setup.js');
    exitCode = await setupCommand({ ...flags.setupOptions(argv), json: argv.json });
  })
  .command('doctor', COMMANDS.doctor.summary, COMMANDS.doctor.flags, async (argv) => {
    const { doctorCommand } = await import('./source/cli/doctor.js');
    exitCode = await doctorCommand({
      ...flags.setupOptions(argv),
      kernel: argv.kernel,
      kdir: argv.kdir,
    });
  })
  .command(
    'completion <shell>',
    COMMANDS.completion.summary,
    (command) =>
      command
        .positional('shell', { choices: SHELLS, demandOption: true })
        .example('source <($0 completion bash)', 'Complete in this shell'),
    async ({ shell }) => {
      const { completionScript } = await import('./source/cli/completion.js');
      process.stdout.write(completionScript(shell));
    },
  )
  .parserConfiguration({ 'greedy-arrays': false, 'dot-notation': false, 'populate--': true })
  // yargs would drop these without a word, and the bundled driver would run instead.
  .check((argv) => !argv['--'] || 'Nothing may follow "--". Write a path such as -x as ./-x.')
  .strict()
  .detectLocale(false)
  .version(version)
  .alias('h', 'help')
  // yargs lays out a command's help whenever the command runs, and wrapping it is slow.
  .wrap(asksForHelp ? Math.min(100, process.stdout.columns || 100) : null)
  .exitProcess(false)
  .fail((message, error) => {
    throw message && !(error instanceof UserError)
      ? new UserError(`${message}\nSee kfetch-tui --help.`)
      : error;
  });

// Output that nobody reads any more is no fault of ours.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await cli.parseAsync();
} catch (error) {
  if (!(error instanceof UserError || error instanceof Interruption)) throw error;
  // A message may quote a guest or a file name.
  if (error instanceof UserError) process.stderr.write(`${filterControls(error.message, false)}\n`);
  exitCode = error.exitCode;
}

// A boot that nobody needs any more may still be running.
process.stdout.write('', () => process.stderr.write('', () => process.exit(exitCode)));
