import type { Fault, Leak } from '../../kernel/guest/fault.js';
import type { Guest, LockStatistics, LogLine, RunOptions } from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { runScript } from '../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../kernel/user/shell/parse.js';
import { kfetch, type KfetchBlock } from '../kfetch/client.js';
import { SHELL_COMMANDS } from '../kfetch/shell-command.js';

export interface ShellResult {
  /** Of the last command that ran. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** A guest with a driver loaded. It runs only while a call is pending, so the same calls repeat exactly. */
export class RunningDriver {
  /** What `uname -r` prints. */
  readonly release: string;
  private readonly guest: Guest;
  private readonly moduleName: string;
  private readonly seen: readonly Fault[];

  /** @internal */
  constructor(guest: Guest, moduleName: string, faults: readonly Fault[]) {
    this.release = guest.release;
    this.guest = guest;
    this.moduleName = moduleName;
    this.seen = faults;
  }

  /** What the course's client does: one open, a write of the mask if there is one, and one read. */
  kfetch(mask?: number): Promise<KfetchBlock> {
    return this.run(kfetch(mask));
  }

  /** Runs a program in a new guest process. Programs that are pending together run concurrently. */
  run<Result>(program: Program<Result>, options?: RunOptions): Promise<Result> {
    return this.guest.run(program, options);
  }

  /** Runs guest shell commands, as `--exec` does. */
  async exec(script: string): Promise<ShellResult> {
    const [stdout, stderr]: [Uint8Array[], Uint8Array[]] = [[], []];
    const status = await runScript(this.guest, parseScript(script), {
      commands: SHELL_COMMANDS,
      stdout: (bytes) => void stdout.push(bytes),
      stderr: (bytes) => void stderr.push(bytes),
      onKilled(error) {
        throw error;
      },
    });
    return {
      status,
      stdout: Buffer.concat(stdout).toString(),
      stderr: Buffer.concat(stderr).toString(),
    };
  }

  /** The driver's locks that have been used since it was loaded. */
  locks(): LockStatistics[] {
    return this.guest.locks();
  }

  /** The recent lines of the kernel's log. */
  log(): LogLine[] {
    const lines: LogLine[] = [];
    this.guest.onLog((line) => lines.push(line))();
    return lines;
  }

  /** Every fault since `insmod` began, oldest first. One that leaves the driver running rejects no call, and shows only here. */
  faults(): Fault[] {
    return [...this.seen];
  }

  /** Runs `rmmod`, and gives what the driver did not give back. */
  async unload(): Promise<Leak[]> {
    await this.guest.unload(this.moduleName);
    return this.guest.leaks();
  }

  /** Stops the guest. Pending calls reject. */
  close(): void {
    this.guest.dispose();
  }
}
