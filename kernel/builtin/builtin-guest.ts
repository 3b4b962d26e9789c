import type { ModuleImage } from '../driver.js';
import { GuestError, type LockStatistics, type RunOptions } from '../guest.js';
import { MachineGuest } from '../machine-guest.js';
import { stubExecutable } from '../user/bridge/stub.js';
import type { Program } from '../user/program.js';
import { DOORBELL_PATH } from './devices/standard-devices.js';
import type { Kernel } from './kernel.js';
import { describeFault, type DriverFault, findHang } from './modules/faults.js';
import type { Holding } from './modules/module.js';

/** The TypeScript kernel, behind the interface that it shares with Linux. */
export class BuiltinGuest extends MachineGuest {
  readonly title = 'Built-in kernel';
  readonly release: string;

  constructor(private readonly kernel: Kernel) {
    super(kernel.machine, { path: DOORBELL_PATH, ring: () => kernel.doorbell.ring() });
    this.release = kernel.names.release;
    kernel.log.lines.listen((line) => this.log.add(line));
  }

  /** `prepare` runs in process 1, before any other. */
  async boot(prepare: Program<void>): Promise<void> {
    this.bridge.boot(prepare);
    this.kernel.start(stubExecutable);
    await this.settle();
  }

  /** A failure that a driver caused says so, with the source line. */
  override async run<Result>(program: Program<Result>, options?: RunOptions): Promise<Result> {
    const { faults } = this.kernel;
    const before = faults.latest;
    try {
      return await super.run(program, options);
    } catch (error) {
      if (!(error instanceof GuestError) || error.reason === 'stopped') throw error;
      const crash = faults.latest === before ? undefined : faults.latest;
      const fault = crash ?? (error.reason === 'timeout' ? findHang(this.kernel) : undefined);
      if (!fault) throw error;
      throw new GuestError(error.reason, `${describeFault(fault)}\n${error.message}`);
    }
  }

  locks(): LockStatistics[] {
    return this.kernel.modules.loaded.flatMap(({ ledger }) => ledger.statistics());
  }

  /** The first crash of the driver that was loaded last; failing that, the call that has lasted longest. */
  fault(): DriverFault | undefined {
    return this.kernel.faults.first ?? findHang(this.kernel);
  }

  /** What the module that was loaded last holds. After `unload`, these are its leaks. */
  holdings(): Holding[] {
    return [...(this.kernel.modules.newest?.holdings.values() ?? [])];
  }

  protected prepareModule({ name, bytes }: ModuleImage): Uint8Array {
    this.kernel.modules.trust(name, bytes);
    return bytes;
  }

  protected haltReason(): string {
    return this.kernel.panicMessage ?? 'The kernel halted';
  }
}
