import { RTC } from '../../machine/devices/goldfish-rtc.js';
import type { Hart } from '../../machine/hart.js';
import type { Machine } from '../../machine/machine.js';
import { loadMachine, saveMachine } from '../../machine/saved-machine.js';
import type { ModuleImage } from '../guest/driver.js';
import type { Fault, Leak } from '../guest/fault.js';
import {
  type Checkpoint,
  type DeviceRange,
  type FallibleCall,
  type Guest,
  GuestError,
  type LogLine,
  type Nanoseconds,
} from '../guest/index.js';
import type { Program } from '../guest/program.js';
import type { BoardRevision } from '../observe/board-revision.js';
import type { LockTracker } from '../observe/lock-tracker.js';
import { MachineGuest } from '../observe/machine-guest.js';
import { leaksOf } from '../observe/resources.js';
import type { StepSink, StepSource } from '../observe/schedule/step-source.js';
import type { TaskInDriver } from '../observe/stalls.js';
import { packLongs } from '../user/abi.js';
import type { BridgeState } from '../user/bridge/bridge.js';
import {
  attempt,
  setWallClock,
  sleep,
  systemCall,
  SystemCallError,
  writeFile,
} from '../user/system-calls.js';
import { explainBootFailure, MissingOptionsError } from './boot/failure.js';
import { readImageHeader } from './boot/image-header.js';
import { prepareFileSystems } from './boot/initramfs.js';
import { type BootFiles, startKernel } from './boot/loader.js';
import { SerialConsole } from './console.js';
import { ModuleFile } from './elf/module-file.js';
import { loadAdvice } from './load-advice.js';
import { CrashProbe } from './probes/crash-probe.js';
import { DriverTasks } from './probes/driver-tasks.js';
import { type KernelFacts, learnKernelFacts } from './probes/kernel-facts.js';
import { ModuleWatcher } from './probes/module-watcher.js';
import { StepProbe } from './probes/step-probe.js';

const DOORBELL = '/dev/ttyS1';
const DOORBELL_OPTIONS =
  'CONFIG_SERIAL_OF_PLATFORM, and CONFIG_SERIAL_8250_RUNTIME_UARTS=2 or more';
const RTC_DRIVER = '/sys/bus/platform/drivers/goldfish_rtc';
const BOOT_TIMEOUT: Nanoseconds = 120e9;
/** A kernel prints its first line within milliseconds of clearing its BSS, which lockdep makes large. */
const LONGEST_SILENCE: Nanoseconds = 50e6;
const TIME_TO_CLEAR_A_BYTE: Nanoseconds = 10;
/** An early panic cannot reboot the machine. It has this long to print its report. */
const PANIC_TIME: Nanoseconds = 100e6;
/** Enough for what the kernel frees after an RCU grace period, or from a work queue. */
const LATE_FREEING: Nanoseconds = 200e6;

/** What the host knows of a booted Linux. */
interface BootRecord {
  readonly facts: KernelFacts;
  readonly bridge: BridgeState;
  readonly log: readonly LogLine[];
}

interface LinuxSettings {
  readonly revision: BoardRevision;
  readonly vermagic: string;
  /** Whether the user's initramfs is there, with a shell for the console. */
  readonly hasShell: boolean;
}

/** Unmodified Linux. It is ready once `boot` or `resume` has succeeded. */
export class LinuxGuest extends MachineGuest {
  readonly openConsole: Guest['openConsole'];
  private facts!: KernelFacts;
  private modules: ModuleWatcher | undefined;
  private crashes: CrashProbe | undefined;
  private steps: StepProbe | undefined;
  /** The module that was loaded last, since a check loads the same one many times. */
  private parsed: { bytes: Uint8Array; file: ModuleFile } | undefined;
  private nextBootPoll = LONGEST_SILENCE;
  private bootPanic: LogLine | undefined;
  private readonly console: SerialConsole;

  constructor(
    machine: Machine,
    private readonly settings: LinuxSettings,
  ) {
    // The second UART is a terminal, so it hands its reader a line at a time.
    super(machine, {
      path: DOORBELL,
      ring: () => machine.uarts[1]!.receive(Buffer.from('\n')),
    });
    this.console = new SerialConsole(machine, this.log);
    if (settings.hasShell)
      this.openConsole = (size, onOutput) =>
        this.console.open(this, () => this.pacer.wake(), size, onOutput);
  }

  get release(): string {
    return this.facts.release;
  }

  get title(): string {
    return `Linux ${this.release}`;
  }

  async boot(files: BootFiles): Promise<void> {
    startKernel(this.machine, files, this.settings.revision);
    const bssBytes = Math.max(0, readImageHeader(files.image).size - files.image.length);
    this.nextBootPoll += bssBytes * TIME_TO_CLEAR_A_BYTE;
    this.bridge.boot(this.prepare());
    try {
      this.attachProbes(await this.run(learnKernelFacts(this.machine), { timeout: BOOT_TIMEOUT }));
      await this.runUntilIdle();
    } catch (error) {
      this.dispose();
      if (error instanceof GuestError) throw explainBootFailure(error, this.log.recent);
      if (!(error instanceof SystemCallError)) throw error;
      // Every other step of a boot turns a failed system call into a `GuestError`.
      const message = `It cannot read ${DOORBELL}: ${error.message}`;
      throw explainBootFailure(new MissingOptionsError(message, DOORBELL_OPTIONS), this.log.recent);
    }
  }

  /** Call this right after `boot`. Returns the file from which `resume` gets to the same state. */
  save(): Buffer {
    return saveMachine<BootRecord>(this.machine, {
      facts: this.facts,
      bridge: this.bridge.save(),
      log: this.log.recent,
    });
  }

  /** Loads a file that `save` wrote. Returns false if it is damaged. */
  resume(file: string): boolean {
    const record = loadMachine<BootRecord>(this.machine, file);
    if (!record) return false;
    this.bridge.restore(record.bridge);
    for (const line of record.log) this.log.add(line);
    this.attachProbes(record.facts);
    return true;
  }

  async checkpoint(): Promise<Checkpoint> {
    await this.runUntilIdle();
    const snapshot = this.snapshot();
    const bridgeState = this.bridge.save();
    return {
      restore: async () => {
        await snapshot.restore();
        this.bridge.restore(bridgeState);
      },
      release: snapshot.release,
    };
  }

  async leaks(): Promise<Leak[]> {
    const { latest } = this.modules!;
    if (!latest) return [];
    const { module, resources, callbacks } = latest;
    const held = resources.leaked();
    const threads = held.filter(({ kind }) => kind === 'thread');
    const isInUse = (): boolean =>
      callbacks.isRunning ||
      (threads.length > 0 && new DriverTasks(this.machine, this.facts, module).all().length > 0);
    // No time may pass then, since the guest crashes once that task goes on in code that has gone.
    if (module.stage === 'gone' && isInUse()) return leaksOf([...callbacks.left, ...threads]);
    if (held.length > 0) await this.run(sleep(LATE_FREEING));
    return leaksOf([...callbacks.left, ...resources.leaked()]);
  }

  deviceRanges(): DeviceRange[] {
    return this.modules!.attached?.files.deviceRanges ?? [];
  }

  get lockTracker(): LockTracker | undefined {
    return this.modules?.attached?.locks.tracker;
  }

  tasksInDriver(): TaskInDriver[] {
    return this.driverTasks()?.all() ?? [];
  }

  taskOn(hart: Hart): TaskInDriver | undefined {
    return this.driverTasks()?.on(hart);
  }

  protected override poll(): void {
    if (!this.crashes) return this.pollBoot();
    this.crashes.poll();
    if (!this.crashes.isCrashing) super.poll();
  }

  protected override loadAdvice({ bytes }: ModuleImage, log: readonly LogLine[]): string[] {
    return loadAdvice(new ModuleFile(bytes), this.settings.vermagic, log);
  }

  snapshot(): Checkpoint {
    const { machine } = this;
    const saved = machine.snapshot();
    const undoProbes = this.modules!.snapshot();
    return {
      restore: async () => {
        machine.restore(saved);
        undoProbes();
        this.crashes!.reset();
        this.console.dropPartialLine();
        this.resumeAfterRestore();
      },
      release: () => machine.release(saved),
    };
  }

  *pin(hart: number): Program<void> {
    const cpus = packLongs([1 << hart]);
    yield* systemCall('sched_setaffinity', [0, cpus.length, cpus]);
  }

  reportStepsTo(sink: StepSink): StepSource {
    const attachment = this.modules!.attached!;
    if (this.steps?.attachment !== attachment)
      this.steps = new StepProbe(
        this.machine,
        this.facts,
        attachment,
        () => this.modules!.attached,
      );
    return this.steps.attach(sink);
  }

  protected prepareModule(image: ModuleImage): Uint8Array {
    if (this.parsed?.bytes !== image.bytes)
      this.parsed = { bytes: image.bytes, file: new ModuleFile(image.bytes) };
    const { file } = this.parsed;
    this.modules!.expect(image, file);
    return file.withoutDebugInfo();
  }

  /** With `panic=-1` a panic ends in a reboot, which halts the machine. */
  protected haltReason(): string {
    return this.panicLine()?.text ?? `The kernel asked for a ${this.machine.halted}`;
  }

  /** What process 1 does before any other starts. */
  private *prepare(): Program<void> {
    const { setsWallClock, powerOnDate } = this.settings.revision;
    yield* prepareFileSystems();
    if (!setsWallClock) return;
    // Only a kernel with a driver of its own for the RTC, such as a `defconfig`, has this file.
    yield* attempt(writeFile(`${RTC_DRIVER}/unbind`, `${RTC.base.toString(16)}.rtc`));
    yield* setWallClock(powerOnDate, this.now());
  }

  private panicLine(): LogLine | undefined {
    return this.log.recent.findLast(({ text }) => text.startsWith('Kernel panic'));
  }

  private pollBoot(): void {
    const now = this.now();
    if (now < this.nextBootPoll) return;
    this.nextBootPoll = now + PANIC_TIME;
    if (this.log.recent.length === 0) this.stop('It never started its console');
    if (this.bootPanic) this.stop(this.bootPanic.text);
    this.bootPanic = this.panicLine();
  }

  private attachProbes(facts: KernelFacts): void {
    this.facts = facts;
    const { machine, coverage } = this;
    const report = (fault: Fault): void => this.faults.report(fault);
    const shouldFail = (call: FallibleCall): boolean => this.shouldFail?.(call) ?? false;
    this.modules = new ModuleWatcher({ machine, facts, coverage, report, shouldFail });
    this.crashes = new CrashProbe(machine, facts, this.modules, this.log, report);
  }

  private driverTasks(): DriverTasks | undefined {
    const module = this.modules?.attached?.module;
    return module && new DriverTasks(this.machine, this.facts, module);
  }
}
