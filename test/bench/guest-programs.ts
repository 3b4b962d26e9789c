/** Runs the C programs of `programs/` on our machine and under QEMU, with the same Image. */
import path from 'node:path';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { packageRoot } from '../../kernel/host/package-root.js';
import { bootLinux } from '../../kernel/linux/boot/index.js';
import type { LinuxGuest } from '../../kernel/linux/linux-guest.js';
import { runScript } from '../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../kernel/user/shell/parse.js';
import { writeFile } from '../../kernel/user/system-calls.js';
import { compileCProgram } from '../support/c-program.js';
import { linuxInstallation } from '../support/linux.js';
import { initramfsOf, type QemuRun } from '../support/qemu-linux.js';
import { timeQemu } from './timed-qemu.js';

export interface GuestProgram {
  readonly program: Uint8Array;
  readonly args?: string;
  readonly harts: number;
  readonly driver?: ModuleImage;
}

export interface Outcome {
  readonly milliseconds: number;
  readonly output?: string;
}

export async function compile(name: string): Promise<Uint8Array> {
  const file = path.join(packageRoot, 'test/bench/programs', `${name}.c`);
  return compileCProgram((await linuxInstallation()).toolchain, { file }, ['-lm']);
}

export interface PreparedGuest {
  run(): Promise<Outcome & { instructions: number }>;
  close(): void;
}

/** `work` gives what the guest printed. */
export function measured(guest: LinuxGuest, work: () => Promise<string | void>): PreparedGuest {
  const retired = (): number => guest.machine.harts.reduce((sum, hart) => sum + hart.retired, 0);
  return {
    async run() {
      const [before, start] = [retired(), performance.now()];
      const output = (await work()) ?? undefined;
      return { milliseconds: performance.now() - start, output, instructions: retired() - before };
    },
    close: () => guest.dispose(),
  };
}

/** A new machine, on which the program is ready to run any number of times. */
export async function prepareHere({
  program,
  args = '',
  harts,
  driver,
}: GuestProgram): Promise<PreparedGuest> {
  const guest = await bootLinux(await linuxInstallation(), { ...DEFAULT_BOOT_OPTIONS, harts });
  await guest.run(writeFile('/program', program, 0o755));
  if (driver) await guest.load(driver);
  return measured(guest, async () => {
    let output = '';
    const stdout = (bytes: Uint8Array): void => void (output += Buffer.from(bytes).toString());
    const onKilled = (error: Error): void => void (output += error.message);
    await runScript(guest, parseScript(`/program ${args}`), { stdout, stderr: stdout, onKilled });
    return output.trim();
  });
}

/** Translating the program is part of its time, as under QEMU. */
export async function runHere(program: GuestProgram): Promise<Outcome> {
  const guest = await prepareHere(program);
  return guest.run().finally(guest.close);
}

/** A run that reaches `QEMU_LIMIT_MS` counts as having ended then, and has no output. */
export async function runOnQemu(
  { program, args = '', harts, driver }: GuestProgram,
  threads: QemuRun['threads'],
): Promise<Outcome> {
  const files = {
    init: await compile('init'),
    program,
    ...(driver && { 'driver.ko': driver.bytes }),
  };
  const { lines, total } = await timeQemu({
    initramfs: initramfsOf(files),
    append: `-- ${args}`,
    harts,
    threads,
    until: /^end$/,
  });
  const begin = lines.findIndex(({ text }) => text === 'begin');
  const output =
    lines.at(-1)!.text === 'end'
      ? lines
          .slice(begin + 1, -1)
          .map(({ text }) => text)
          .join('\n')
      : undefined;
  return { milliseconds: total - lines[begin]!.time, output };
}
