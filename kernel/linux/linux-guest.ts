import type { Machine } from '../../machine/machine.js';
import { loadMachine, saveMachine } from '../../machine/saved-machine.js';
import type { ModuleImage } from '../driver.js';
import { GuestError, type LockStatistics, type LogLine, type Nanoseconds } from '../guest.js';
import { MachineGuest } from '../machine-guest.js';
import { UserError } from '../user-error.js';
import type { BridgeState } from '../user/bridge/bridge.js';
import { type BootFiles, startKernel } from './boot-loader.js';
import { readConsole } from './console.js';
import { ModuleFile } from './elf/module-file.js';
import { mountFileSystems } from './initramfs.js';
import { type KernelFacts, learnKernelFacts } from './probes/kernel-facts.js';
import { ModuleWatcher } from './probes/module-watcher.js';

const BOOT_TIMEOUT: Nanoseconds = 120e9;
const LAST_LINES = 12;

/** What the host knows of a booted Linux. */
interface BootRecord {
  readonly facts: KernelFacts;
  readonly bridge: BridgeState;
  readonly log: readonly LogLine[];
}

/** Unmodified Linux. It is ready once `boot` or `resume` has succeeded. */
export class LinuxGuest extends MachineGuest {
  private facts!: KernelFacts;
  private modules!: ModuleWatcher;

  constructor(machine: Machine) {
    // The second UART is a terminal, so it hands its reader a line at a time.
    super(machine, {
      path: '/dev/ttyS1',
      ring: () => machine.uarts[1]!.receive(Buffer.from('\n')),
    });
    readConsole(machine, this.log);
  }

  get release(): string {
    return this.facts.release;
  }

  get title(): string {
    return `Linux ${this.release}`;
  }

  async boot(files: BootFiles): Promise<void> {
    startKernel(this.machine, files);
    this.bridge.boot(mountFileSystems());
    try {
      this.observe(await this.run(learnKernelFacts(this.machine), { timeout: BOOT_TIMEOUT }));
      await this.settle();
    } catch (error) {
      this.dispose();
      if (!(error instanceof GuestError)) throw error;
      const lines = this.log.recent.slice(-LAST_LINES).map(({ text }) => `  ${text}`);
      const ending =
        lines.length > 0 ? ['Its last lines were:', ...lines] : ['It printed nothing.'];
      throw new UserError([`Linux did not boot: ${error.message}`, ...ending].join('\n'));
    }
  }

  /** Right after `boot`: the bytes from which `resume` gets to the same state. */
  save(): Buffer {
    return saveMachine<BootRecord>(this.machine, {
      facts: this.facts,
      bridge: this.bridge.save(),
      log: this.log.recent,
    });
  }

  /** Whether the bytes were sound. If not, `boot` may still follow. */
  resume(bytes: Buffer): boolean {
    const record = loadMachine<BootRecord>(this.machine, bytes);
    if (!record) return false;
    this.bridge.restore(record.bridge);
    for (const line of record.log) this.log.add(line);
    this.observe(record.facts);
    return true;
  }

  locks(): LockStatistics[] {
    return this.modules.locks();
  }

  protected prepareModule(image: ModuleImage): Uint8Array {
    const file = new ModuleFile(image.bytes);
    this.modules.expect(image, file);
    return file.withoutDebugInfo();
  }

  /** With `panic=-1` a panic ends in a reboot, which halts the machine. */
  protected haltReason(): string {
    const panic = this.log.recent.findLast(({ text }) => text.startsWith('Kernel panic'));
    return panic?.text ?? `The kernel asked for a ${this.machine.halted}`;
  }

  private observe(facts: KernelFacts): void {
    this.facts = facts;
    this.modules = new ModuleWatcher(this.machine, facts);
  }
}
