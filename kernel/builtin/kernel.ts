import { NANOSECONDS_PER_CYCLE, RAM_BASE } from '../../machine/board.js';
import type { Machine } from '../../machine/machine.js';
import type { FallibleCall, Nanoseconds } from '../guest/index.js';
import type { BoardRevision } from '../observe/board-revision.js';
import type { Coverage } from '../observe/coverage.js';
import { Cpu } from './cpu/cpu.js';
import { hookKernelText } from './cpu/dispatcher.js';
import { KERNEL_TEXT } from './cpu/kernel-text.js';
import { Scheduler } from './cpu/scheduler.js';
import { CharDevices } from './devices/char-devices.js';
import { DeviceModel } from './devices/device-model.js';
import { addStandardDevices, Doorbell } from './devices/standard-devices.js';
import { Mounts } from './fs/mounts.js';
import { Folder } from './fs/nodes.js';
import { procFolder } from './fs/proc.js';
import { sysFolder } from './fs/sys.js';
import { Heap } from './memory/heap.js';
import { PageAllocator } from './memory/page-allocator.js';
import { PageTable } from './memory/page-table.js';
import { Faults } from './modules/faults.js';
import { ModuleLoader } from './modules/loader.js';
import type { StepReporter } from './modules/step-reporter.js';
import { Printk } from './printk.js';
import { loadProgram, startProgram } from './process/exec.js';
import { TaskList } from './process/task-list.js';
import type { Task } from './process/task.js';

const KERNEL_TEXT_PAGES = 1;
const FIRST_MOUNTS = { dev: 'devtmpfs', proc: 'proc', sys: 'sysfs' };

/** The built-in kernel: its parts, and how it starts. */
export class Kernel {
  /** What `uname` gives, in its order. Nothing here may suggest that this is Linux. */
  readonly names = {
    sysname: 'Builtin',
    nodename: '(none)',
    release: '1.0-builtin',
    version: '#1 SMP kfetch-tui TypeScript kernel',
    machine: 'riscv64',
    domainname: '(none)',
  };
  readonly log = new Printk(() => this.now);
  readonly random = new Random();
  readonly pages: PageAllocator;
  readonly heap: Heap;
  readonly scheduler: Scheduler;
  readonly tasks = new TaskList(this);
  readonly root = new Folder({ tmp: new Folder({}, 0o1777) });
  readonly mounts: Mounts;
  readonly charDevices = new CharDevices();
  readonly devices = new DeviceModel();
  readonly doorbell = new Doorbell();
  readonly modules = new ModuleLoader(this);
  readonly faults = new Faults(this.log);
  /** See `Guest.shouldFail`. */
  shouldFail: (call: FallibleCall) => boolean = () => false;
  /** Set while a schedule is being controlled. */
  steps: StepReporter | undefined;
  /** Why the kernel has halted the machine. */
  panicMessage: string | undefined;
  /** Takes its hooks off the machine, so that another kernel can start there. */
  readonly detach: () => void;
  /** What the wall clock is ahead of `now`. */
  private wallClockOffset = 0n;

  constructor(
    readonly machine: Machine,
    readonly revision: BoardRevision,
    readonly guest: { readonly coverage: Coverage; readonly hangAfter: Nanoseconds },
  ) {
    machine.memory.write(RAM_BASE, KERNEL_TEXT);
    this.pages = new PageAllocator(machine.memory, KERNEL_TEXT_PAGES);
    this.heap = new Heap(this.pages);
    const kernelTable = new PageTable(this.pages);
    this.scheduler = new Scheduler(machine.harts.map((hart) => new Cpu(hart, kernelTable)));
    const roots = { devtmpfs: this.devices.nodes, proc: procFolder(this), sysfs: sysFolder(this) };
    this.mounts = new Mounts(new Map(Object.entries(roots)));
    for (const [name, type] of Object.entries(FIRST_MOUNTS)) {
      this.mounts.mount(type, type, {
        folder: this.root,
        name,
        node: new Folder(),
        path: `/${name}`,
      });
    }
    addStandardDevices(this);
    this.detach = hookKernelText(this);
  }

  /** It never goes back, whichever CPU asks. */
  get now(): Nanoseconds {
    return this.scheduler.cpu.hart.board.readTime() * NANOSECONDS_PER_CYCLE;
  }

  /** Nanoseconds since 1970. */
  get wallClock(): bigint {
    return this.wallClockOffset + BigInt(this.now);
  }

  set wallClock(time: bigint) {
    this.wallClockOffset = time - BigInt(this.now);
  }

  /** The task that the kernel is running at this moment. */
  get current(): Task {
    return this.scheduler.cpu.current!;
  }

  get banner(): string {
    const { sysname, release, version } = this.names;
    return `${sysname} version ${release} ${version}`;
  }

  /** Starts every CPU, and a program as process 1. */
  start(init: Uint8Array): void {
    const { cpus } = this.scheduler;
    this.log.print('notice', this.banner);
    this.log.print('info', `${cpus.length} CPUs, ${this.pages.totalPages} pages of memory`);
    for (const cpu of cpus) cpu.start();
    const program = loadProgram(this, Buffer.from(init), ['/init'], []);
    const task = this.tasks.add(program.space);
    startProgram(task, program, '/init');
    this.scheduler.wake(task);
  }

  /** For an exception that is no driver's fault. The caller halts the machine. */
  panic(error: unknown): void {
    const reason = error instanceof Error ? error.message : String(error);
    this.panicMessage = `Kernel panic - not syncing: ${reason}`;
    if (error instanceof Error) this.log.print('warning', error.stack ?? '');
    this.log.print('emergency', this.panicMessage);
  }
}

/** The kernel's random numbers: xorshift from a fixed seed, so that runs repeat. */
class Random {
  private state = 0x9e3779b9;

  next(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return this.state >>> 0;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.next());
  }
}
