import path from 'node:path';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { bootBuiltin } from '../../../../kernel/builtin/boot.js';
import type { ModuleImage } from '../../../../kernel/guest/driver.js';
import {
  type BootOptions,
  type Checkpoint,
  DEFAULT_BOOT_OPTIONS,
  type Guest,
} from '../../../../kernel/guest/index.js';
import { openTypeScriptDriver } from '../../../../kernel/toolchain/typescript/index.js';
import { runScript } from '../../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../../kernel/user/shell/parse.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';

export const gadgetPath = (extension: string) =>
  path.join(import.meta.dirname, 'gadget', `gadget.${extension}`);

/** One guest for a file of tests. Each test gets it as it was with the gadget loaded and `/dev/tape` made. */
export class ShellBench {
  guest!: Guest;
  clean!: Checkpoint;

  constructor(boot: (options: BootOptions) => Promise<Guest>, build: () => Promise<ModuleImage>) {
    beforeAll(async () => {
      this.guest = await boot(DEFAULT_BOOT_OPTIONS);
      await this.guest.load(await build());
      expect(await this.sh('mknod /dev/tape c 60 0')).toMatchObject({ status: 0 });
      this.clean = await this.guest.checkpoint();
    });
    beforeEach(async () => {
      this.guest.pace = 'on-demand';
      await this.clean.restore();
    });
    afterAll(() => this.guest?.dispose());
  }

  /** The output is a character a byte. */
  async sh(script: string) {
    const output = { stdout: '', stderr: '' };
    const status = await runScript(this.guest, parseScript(script), {
      commands: SHELL_COMMANDS,
      stdout: (bytes) => (output.stdout += Buffer.from(bytes).toString('latin1')),
      stderr: (bytes) => (output.stderr += Buffer.from(bytes).toString('latin1')),
      onKilled: (error) => expect.fail(error.message),
    });
    return { ...output, status };
  }
}

export const builtinBench = () =>
  new ShellBench(bootBuiltin, async () => {
    const project = await openTypeScriptDriver(gadgetPath('ts'));
    const { module, diagnostics } = await project.build().finally(() => project.dispose());
    expect(diagnostics).toEqual([]);
    return module!;
  });
