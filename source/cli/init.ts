import { lstat, mkdir, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { EXAMPLES, isExampleName } from '../../kernel/drivers/index.js';
import { shellQuote } from '../../kernel/host/run-tool.js';
import { UserError } from '../../kernel/host/user-error.js';
import { exampleStarter, type Files, type Starter, STARTERS } from '../target/starters.js';
import { commandName } from '../text/print.js';
import { defineCommand, ExitCode } from './command.js';
import { text } from './flags.js';

/** A line for each example, for the help and for errors. */
const EXAMPLE_LINES = Object.entries(EXAMPLES).map(([name, { summary }]) => `${name}: ${summary}`);

/** Those of the names that are in use in the folder, also by a link that leads nowhere. */
async function takenNames(folder: string, names: readonly string[]): Promise<string[]> {
  const stats = await Promise.allSettled(names.map((name) => lstat(path.join(folder, name))));
  return names.filter((_, index) => stats[index]?.status === 'fulfilled');
}

function starterFor({ lang = 'c', example }: InitOptions): Starter {
  if (example === undefined) return STARTERS[lang];
  if (!isExampleName(example)) {
    const refusal = `There is no example ${JSON.stringify(example)}. Give --example one of these:`;
    throw new UserError([refusal, ...EXAMPLE_LINES].join('\n  '));
  }
  if (lang !== 'c') throw new UserError('The examples are in C. Leave out --lang, or --example.');
  return exampleStarter(example);
}

/** Writes all of the files or none. */
async function writeDriver(folder: string, files: Files): Promise<void> {
  const written: string[] = [];
  try {
    for (const [name, content] of files) {
      const file = path.join(folder, name);
      await mkdir(path.dirname(file), { recursive: true });
      await writeFile(file, '', { flag: 'wx' });
      written.push(file);
      await writeFile(file, content);
    }
  } catch (error) {
    await Promise.allSettled(written.map((file) => rm(file)));
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new UserError(
      `Cannot write the driver to ${folder}: ${reason}. Name a folder that you can write to.`,
    );
  }
}

interface InitOptions {
  readonly folder: string;
  readonly lang?: keyof typeof STARTERS;
  readonly example?: string;
}

/** Writes a bundled driver into a folder, for the user to edit. It never overwrites a file. */
export async function initCommand(options: InitOptions): Promise<number> {
  const { folder, example } = options;
  if (folder === '') throw new UserError('Name a folder for the driver: kfetch-tui init my-driver');
  const starter = starterFor(options);
  const files = await starter.files();
  const names = [...new Set([...files.keys()].map((name) => name.replace(/\/.*/, '')))];
  const taken = await takenNames(folder, names);
  if (taken.length > 0) {
    throw new UserError(
      `${folder} already has ${taken.join(', ')}, so nothing was written. ` +
        'Name another folder, or move what is there away.',
    );
  }
  await writeDriver(folder, files);

  const argument = shellQuote(folder.startsWith('-') ? `./${folder}` : folder);
  const main = path.join(folder, starter.main);
  const next = example
    ? `Press : for the shell, and try the commands at the top of ${main}.\nEach save of that file reloads it.`
    : `Then edit ${main}. Each save reloads it.`;
  process.stdout.write(
    `Wrote ${names.join(', ')} to ${folder}.\n\n` +
      `Open the dashboard:\n  ${commandName()} ${argument}\n\n${next}\n`,
  );
  return ExitCode.ok;
}

export default defineCommand({
  summary: 'Write a working driver to edit',
  usage: '<folder>',
  positionals: { folder: { type: 'string', demandOption: true, describe: 'Where to write it' } },
  flags: {
    lang: { choices: ['c', 'ts'], default: 'c', describe: "The driver's language" },
    example: text(
      ['Write this example in C, instead of kfetch', ...EXAMPLE_LINES].join('\n'),
      'Options:',
    ),
  },
  handler: initCommand,
});
