/** Parses the arguments, runs their command and ends the process. */
import { readFileSync } from 'node:fs';
import path from 'node:path';
import yargs from 'yargs';
import { Interruption } from '../../kernel/host/interruption.js';
import { packageRoot } from '../../kernel/host/package-root.js';
import { UserError } from '../../kernel/host/user-error.js';
import { filterControls } from '../text/control-filter.js';
import { ExitCode } from './command.js';
import { isCommandName, loadCommands } from './index.js';

const { version } = JSON.parse(readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as {
  version: string;
};

const words = process.argv.slice(2);
const asksForHelp = words.some((word) => /^(help$|--h(elp)?\b|-\w*h)/.test(word));
let exitCode: number = ExitCode.ok;

const cli = yargs(words)
  .scriptName('kfetch-tui')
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

// Only a command that the words may name is loaded. Flags may come before its name.
const candidates = isCommandName(words[0]) ? words.slice(0, 1) : ['$0', ...words];
for (const [name, command] of await loadCommands(asksForHelp ? undefined : candidates)) {
  const { summary, usage = '', positionals = {}, flags, examples = [], handler } = command;
  cli.command(
    `${name} ${usage}`.trim(),
    summary,
    (parser) => {
      for (const [key, positional] of Object.entries(positionals))
        parser.positional(key, positional);
      return parser.options(flags).example(examples);
    },
    async (values) => void (exitCode = await handler(values)),
  );
}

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
