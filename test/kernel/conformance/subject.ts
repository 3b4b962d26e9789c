import { afterEach, beforeAll, beforeEach } from 'vitest';
import type { DriverProject, ModuleImage } from '../../../kernel/guest/driver.js';
import { type BootOptions, DEFAULT_BOOT_OPTIONS, type Guest } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { runScript } from '../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../kernel/user/shell/parse.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { SHELL_COMMANDS } from '../../../source/kfetch/shell-command.js';

/** A kernel under test, with its own twins of the two drivers. */
export interface Subject {
  boot(options: BootOptions): Promise<Guest>;
  open(driver: 'kfetch' | 'probe'): Promise<DriverProject>;
}

export interface Bench {
  guest: Guest;
  module: ModuleImage;
}

/** Gives each test of the suite a fresh guest, with this driver built, and loaded unless told not to. */
export function useGuest(
  subject: Subject,
  driver?: 'kfetch' | 'probe',
  { load = true } = {},
): Bench {
  const bench = {} as Bench;
  beforeAll(async () => {
    if (!driver) return;
    const project = await subject.open(driver);
    const { module, diagnostics } = await project.build().finally(() => project.dispose());
    if (!module) throw new Error(JSON.stringify(diagnostics));
    bench.module = module;
  });
  beforeEach(async () => {
    bench.guest = await subject.boot(DEFAULT_BOOT_OPTIONS);
    if (driver && load) await bench.guest.load(bench.module);
  });
  afterEach(() => bench.guest?.dispose());
  return bench;
}

/** What a call gives, or the name of its errno value. */
export function* outcome<Result>(program: Program<Result>): Program<Result | string | undefined> {
  const result = yield* attempt(program);
  return result instanceof SystemCallError ? result.code : result;
}

/** Both output streams of a shell script, in order. */
export async function sh(guest: Guest, script: string): Promise<string> {
  let output = '';
  const add = (bytes: Uint8Array) => void (output += Buffer.from(bytes));
  await runScript(guest, parseScript(script), {
    commands: SHELL_COMMANDS,
    stdout: add,
    stderr: add,
    onKilled: ({ message }) => (output += `${message}\n`),
  });
  return output;
}
