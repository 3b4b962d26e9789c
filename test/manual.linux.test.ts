/**
 * Runs the manual's examples straight from its Markdown, each page in a folder of its own.
 *
 * - Each line of a `sh` block is a command that must succeed.
 * - In a `console` block, `$` starts a host command and `#` a command for the guest that the
 *   line before it opened. Other lines are output, which must come in that order. `…` stands for
 *   any text. `status=N` after the language is the exit code of the block's last command.
 * - A `diff` block edits hw3/kfetch_mod.c, and `undo=N` on a later block takes back N such edits.
 *
 * There is no terminal here, so a command that opens the dashboard acts as `run`.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packageRoot } from '../kernel/host/package-root.js';
import { builtCli, runCli } from './support/cli.js';
import { linuxInstallation } from './support/linux.js';
import { submissionFiles, zipOf } from './support/submission.js';

/** Commands that a test cannot run, and why. Each is still parsed, and is listed by its reason. */
const NOT_RUN = [
  [/^npm .*--global/, 'it installs globally'],
  [/^npm (test|run)/, 'it runs the tests'],
  [/--kconfig/, 'it builds another kernel'],
  [/--kernel Image/, "it needs the course's own files"],
  [/completion zsh/, 'it needs zsh'],
  [/completion fish >/, 'it writes to the home folder'],
] as const;

/** The kernel of the manual's transcripts. A race may take another course on any other. */
const SHOWN_RELEASE = '6.12.121';
const FENCED_BLOCK = /^```(\w*)(.*)\n([^]*?)^```$/gm;

const read = (file) => readFileSync(path.join(packageRoot, file), 'utf8');
const proseOf = (page) => read(page).replace(FENCED_BLOCK, '');
const pages = [
  'README.md',
  ...readdirSync(path.join(packageRoot, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
/** Only the links are checked in the page for contributors, whose code is not for typing. */
const userPages = pages.filter((page) => page !== 'docs/architecture.md');

/** Returns a page's host commands, each with the edits before it and its guest commands. */
function examplesOf(page) {
  const examples = [];
  let edits = [];
  for (const [, language, options, body] of read(page).matchAll(FENCED_BLOCK)) {
    const option = (name) => Number(new RegExp(`${name}=(\\d+)`).exec(options)?.[1] ?? 0);
    const lines = body.trimEnd().split('\n');
    if (language === 'diff') edits.push(lines);
    if (language === 'diff' || language === 'ts') continue;
    if (language !== 'sh' && language !== 'console')
      throw new Error(`${page} has a block that is not marked sh, console, diff or ts:\n${body}`);

    let last;
    for (const line of lines) {
      if (language === 'sh' || line.startsWith('$ ')) {
        const command = line.replace(/^\$ |\s+# .*/g, '');
        const undo = last ? 0 : option('undo');
        last = { command, shown: [], status: 0, guest: [], edits, undo };
        examples.push(last);
        edits = [];
      } else if (line.startsWith('# ')) {
        last = { command: line.slice(2), shown: [] };
        examples.at(-1).guest.push(last);
      } else last.shown.push(line);
    }
    examples.at(-1).status = option('status');
  }
  return examples;
}

const scratch = mkdtempSync(path.join(os.tmpdir(), 'kfetch-manual-'));
const quote = (words) => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
let prelude;
let release;

beforeAll(async () => {
  const linux = await linuxInstallation();
  const { env, userProgramFlags } = linux.toolchain;
  release = linux.release;
  // Only the reader's own make gets the cross compiler's variables, as docs/linux-setup.md says.
  const variables = Object.entries({ ...env, CFLAGS: userProgramFlags.join(' ') });
  prelude = [
    'exec 2>&1',
    `kfetch-tui() { ${quote([process.execPath, await builtCli()])} "$@"; }`,
    `make() { env ${quote(variables.map((pair) => pair.join('=')))} make "$@"; }`,
  ].join('\n');
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function bash(script, cwd = scratch, ...args) {
  const child = spawn('bash', ['-c', `${prelude}\n${script}`, 'bash', ...args], {
    cwd,
    env: { ...process.env, NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, 'close')]);
  return { output, status };
}

/** Gives a page what it takes for granted: a driver in hw3, and a class with one good zip and one bad. */
async function prepareFolder(folder, examples) {
  const commands = examples.map(({ command }) => command).join('\n');
  mkdirSync(path.join(folder, 'submissions'), { recursive: true });
  if (commands.includes('hw3') && !commands.includes('init hw3'))
    await bash('kfetch-tui init hw3', folder);
  if (!commands.includes('submissions/')) return;
  const good = await zipOf(submissionFiles('312550001'));
  writeFileSync(path.join(folder, 'submissions/312550001.zip'), good);
  if (examples.some(({ shown }) => shown.join().includes('312550002.zip')))
    writeFileSync(path.join(folder, 'submissions/312550002.zip'), good.subarray(0, 100));
}

/** Replaces the first place that has the diff's `-` lines with its `+` lines. */
function applyDiff(source, diff) {
  const side = (sign) =>
    diff
      .filter((line) => line.startsWith(sign))
      .map((line) => `\n${line.slice(1)}`)
      .join('');
  expect(source).toContain(`${side('-')}\n`);
  return source.replace(`${side('-')}\n`, () => `${side('+')}\n`);
}

function expectShown(output, shown) {
  const stable = (line) =>
    line
      .replaceAll(release, SHOWN_RELEASE)
      .replace(/\b(pid|schedule) \d+/g, '$1 N')
      .trimEnd();
  const lines = output.split('\n').map(stable);
  let next = 0;
  for (const line of shown.map(stable)) {
    const isTimeline = line.startsWith('    ');
    if (line === '' || line === '…' || (isTimeline && release !== SHOWN_RELEASE)) continue;
    const pattern = line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*');
    next = 1 + lines.findIndex((each, index) => index >= next && each.match(`^${pattern}$`));
    expect(next, `The manual shows\n${line}\nbut the output is\n${output}`).toBeGreaterThan(0);
  }
}

async function runExample({ command, shown, status, guest }, folder) {
  if (guest.length === 0) {
    const result = await bash(command, folder);
    expect(result.status, result.output).toBe(status);
    return expectShown(result.output, shown);
  }
  const script = guest.map((each) => `${each.command}\necho "[status $?]"`).join('\n');
  const result = await bash(`${command} --exec "$1"`, folder, script);
  const parts = result.output.split(/\[status (\d+)\]\n/);
  for (const [index, each] of guest.entries()) {
    const expected = index === guest.length - 1 ? status : 0;
    expect(parts[2 * index + 1], `${each.command}\n${result.output}`).toBe(String(expected));
    expectShown(parts[2 * index], each.shown);
  }
  expect(result.status, result.output).toBe(0);
}

/** Adds one unknown flag to a command. The parser then names all that it refuses, and runs nothing. */
async function expectParsed(command) {
  const call = /kfetch-tui ([^)>]*)/.exec(command);
  if (call) {
    const { output } = await bash(`kfetch-tui ${call[1]} --unknown`);
    expect(output).toMatch(/^Unknown argument: unknown\n/);
  }
  const { scripts } = JSON.parse(read('package.json'));
  for (const [, name] of command.matchAll(/npm (?:run |(?=test))(\S+)/g))
    expect(Object.keys(scripts)).toContain(name);
  expect(await bash('bash -n -c "$1"', scratch, command)).toEqual({ output: '', status: 0 });
}

for (const page of userPages) {
  const examples = examplesOf(page);
  if (examples.length === 0) continue;

  describe(`the examples of ${page}`, () => {
    const folder = path.join(scratch, path.basename(page, '.md'));
    const driver = path.join(folder, 'hw3/kfetch_mod.c');
    const earlierSources = [];
    beforeAll(() => prepareFolder(folder, examples));

    for (const example of examples) {
      const { command, edits, undo } = example;
      const reason = NOT_RUN.find(([pattern]) => pattern.test(command))?.[1];
      if (reason) {
        it(`only parses ${command}, because ${reason}`, () => expectParsed(command));
        continue;
      }
      it(`runs ${command}`, async () => {
        if (undo) writeFileSync(driver, earlierSources.splice(-undo)[0]);
        for (const diff of edits) {
          earlierSources.push(readFileSync(driver, 'utf8'));
          writeFileSync(driver, applyDiff(earlierSources.at(-1), diff));
        }
        await runExample(example, folder);
      });
    }
  });
}

describe('the manual', () => {
  it('has a command for each reason not to run one', () => {
    const commands = userPages.flatMap(examplesOf).map(({ command }) => command);
    const unused = NOT_RUN.filter(([pattern]) => !commands.some((each) => pattern.test(each)));
    expect(unused).toEqual([]);
  });

  it('names every flag of the help, and no other', async () => {
    const flagsIn = (words) => new Set(words.match(/(?<![\w-])--[a-z][a-z-]+/g));
    let help = '';
    for (const command of [[], ['run'], ['check'], ['hunt'], ['init'], ['setup'], ['doctor']])
      help += (await runCli([...command, '--help'])).stdout;
    const inHelp = flagsIn(help);
    const inManual = flagsIn(userPages.map(read).join('\n'));
    // The manual shows --watch only as --no-watch.
    const notShown = [...inHelp].filter((flag) => !inManual.has(flag));
    expect(notShown).toEqual(['--watch']);
    const ofOtherTools = ['--global', '--install', '--sysroot'];
    expect([...inManual].filter((flag) => !inHelp.has(flag)).sort()).toEqual(ofOtherTools);
  });

  it("lists the guest shell's commands", async () => {
    const { stdout } = await runCli(['run', '--exec', 'help']);
    const names = stdout.split('\n\n')[0].match(/^\S+/gm);
    expect(names).toContain('insmod');
    expect(names.filter((name) => !read('docs/shell.md').includes(`\`${name}\``))).toEqual([]);
  });

  it('lists every page in the README', () => {
    expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  });

  it.each(pages)('has only links that resolve in %s', (page) => {
    const anchorsOf = (file) =>
      [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, name, anchor]) => {
        const file = name ? path.join(path.dirname(page), name) : page;
        if (!existsSync(path.join(packageRoot, file))) return true;
        return anchor !== undefined && !anchorsOf(file).includes(anchor);
      })
      .map(([link]) => link);
    expect(broken).toEqual([]);
  });
});
