import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { CallSite } from '../../guest/driver.js';
import type { DeviceRange } from '../../guest/index.js';
import { snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import { CallReturns } from './call-returns.js';
import { KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import type { KernelRoutine } from './kernel-routine.js';
import { addressOf } from './kernel-symbols.js';
import type { Probe, ProbeContext } from './probe.js';
import { MINOR_BITS } from './resource-families.js';

/** What a module has registered so that processes can open it. */
interface Offer {
  /** Its `struct file_operations`. */
  readonly operations: number;
  /** What an open file points to in place of those, since debugfs puts a proxy between. */
  readonly dentry?: number;
  readonly range?: DeviceRange;
}

interface OpenFile {
  readonly inode: number;
  readonly isDevice: boolean;
  /** The kernel's own operations, which the file had at first. They can only open it. */
  readonly firstOperations: number;
  /** The address of its `f_op`. */
  readonly operationsAt: number;
}

/** The offsets of the operations in `struct cdev` and in `struct miscdevice`. */
const [CDEV_OPERATIONS, MISC_OPERATIONS] = [72, 16];
/** Members of `struct file` and of its operations move between versions, but stay within this many words. */
const SEARCHED_WORDS = 24;
/** Each is an `open` in the kernel's own operations, and finds the driver's. */
const OPENERS = ['chrdev_open', 'full_proxy_open', 'open_proxy_open'];

type OfferOf = (args: readonly number[], result: number, memory: KernelMemory) => Offer;

const inCdev: OfferOf = ([cdev], _, memory) => ({
  operations: memory.pointer(cdev! + CDEV_OPERATIONS),
});
const inDebugfs: OfferOf = (args, dentry) => ({ operations: args[4]!, dentry });

const OFFERS = new Map<string, OfferOf>(
  Object.entries({
    cdev_add(args, result, memory) {
      const [, device = 0, count = 0] = args;
      const range = { major: device >>> MINOR_BITS, minor: device & (2 ** MINOR_BITS - 1), count };
      return { ...inCdev(args, result, memory), range: result === 0 ? range : undefined };
    },
    cdev_device_add: inCdev,
    __register_chrdev: ([major = 0, minor = 0, count = 0, , operations = 0], result) => ({
      operations,
      range: result < 0 ? undefined : { major: major || result, minor, count },
    }),
    misc_register: ([device], _, memory) => ({
      operations: memory.pointer(device! + MISC_OPERATIONS),
    }),
    debugfs_create_file: inDebugfs,
    debugfs_create_file_unsafe: inDebugfs,
  } satisfies Record<string, OfferOf>),
);

/** Follows the files that a module offers: their device numbers, and which are open when it goes. */
export class DeviceFileProbe implements Probe {
  /** By the first argument of the call that registered each, with its first number. */
  private readonly ranges = new Map<string, DeviceRange>();
  /** The operations that have no `.owner`, by the address that an open file of theirs holds. */
  private readonly ownerless = new Map<number, { operations: number; site: CallSite }>();
  /** Every open device and debugfs file, by its address. They are followed only once that is needed. */
  private readonly files = new Map<number, OpenFile>();
  private readonly returns: CallReturns<(hart: Hart) => void>;
  private isFollowingFiles = false;

  constructor(private readonly context: ProbeContext) {
    const { machine, module, hooks } = context;
    this.returns = new CallReturns(hooks, (hart, finish) => finish(hart));
    for (const call of module.file.externalCalls) {
      const address = module.addressOf(call.at);
      if (call.symbol === 'cdev_del') hooks.add(address, (hart) => this.dropRange(hart));
      const offerOf = OFFERS.get(call.symbol);
      if (!offerOf) continue;
      hooks.add(address, (calling) => {
        const args = [0, 1, 2, 3, 4].map((index) => calling.x(Register.a0 + index));
        this.returns.expect(calling, call, (hart) => {
          const memory = new KernelMemory(machine, hart);
          const { operations, dentry, range } = offerOf(args, hart.x(Register.a0), memory);
          if (range) this.ranges.set(`${args[0]} ${range.major}:${range.minor}`, range);
          // `owner` is the first member.
          if (!module.placeOf(operations) || memory.pointer(operations) !== 0) return;
          this.ownerless.set(dentry ?? operations, { operations, site: module.siteAt(call.at) });
          this.followFiles();
        });
      });
    }
  }

  get deviceRanges(): DeviceRange[] {
    return [...this.ranges.values()];
  }

  snapshot(): Undo {
    const { returns, ranges, ownerless, files } = this;
    return undoAll([
      returns.snapshot(),
      snapshotMap(ranges),
      snapshotMap(ownerless),
      snapshotMap(files),
    ]);
  }

  /** Reports the files that are still open, and cuts them off from the module so that they can be closed. */
  *beforeGone(): KernelRoutine {
    const { machine, facts } = this.context;
    const reported = new Set<number>();
    for (const [file, { inode, isDevice, firstOperations, operationsAt }] of [...this.files]) {
      const words = this.wordsAt(file);
      const offer = words.map((word) => this.ownerless.get(word)).find(Boolean);
      // A file whose open has failed is never closed, but it loses its inode.
      if (!offer || !words.includes(inode)) continue;
      if (!reported.has(offer.operations)) this.reportOpen(offer.operations, offer.site);
      reported.add(offer.operations);
      const pointer = new Uint8Array(BigInt64Array.of(BigInt(firstOperations)).buffer);
      machine.virtualMemory.write(machine.runningHart!, operationsAt, pointer);
      // The inode of a device points to its cdev, which may lie in the module.
      const forget = isDevice && addressOf(facts, 'cd_forget');
      if (forget) yield { address: forget, args: [inode] };
    }
  }

  private dropRange(hart: Hart): void {
    for (const key of this.ranges.keys())
      if (key.startsWith(`${hart.x(Register.a0)} `)) this.ranges.delete(key);
  }

  private followFiles(): void {
    if (this.isFollowingFiles) return;
    this.isFollowingFiles = true;
    const { facts, hooks } = this.context;
    const close = addressOf(facts, '__fput');
    if (close === undefined) return;
    hooks.add(close, (hart) => void this.files.delete(hart.x(Register.a0)));
    for (const name of OPENERS) {
      const opener = addressOf(facts, name);
      if (opener === undefined) continue;
      let member = -1;
      hooks.add(opener, (hart) => {
        const [inode, file] = [hart.x(Register.a0), hart.x(Register.a0 + 1)];
        // `f_op` is the member that points to the table with this function.
        if (member < 0)
          member = this.wordsAt(file).findIndex((word) => this.wordsAt(word).includes(opener));
        if (member < 0) return;
        const operationsAt = file + member * POINTER_SIZE;
        const firstOperations = new KernelMemory(this.context.machine, hart).pointer(operationsAt);
        const isDevice = name === 'chrdev_open';
        this.files.set(file, { inode, isDevice, firstOperations, operationsAt });
      });
    }
  }

  private wordsAt(address: number): number[] {
    const memory = new KernelMemory(this.context.machine);
    return Array.from({ length: SEARCHED_WORDS }, (_, index) =>
      memory.pointer(address + index * POINTER_SIZE),
    );
  }

  private reportOpen(operations: number, registration: CallSite): void {
    const { module } = this.context;
    // GCC numbers the static variables of functions: `operations.3`.
    const name = module.file.symbolAt(module.placeOf(operations)!)?.name.replace(/\..*/, '');
    const definition = name === undefined ? undefined : this.definitionOf(name);
    this.context.report({
      kind: 'use-after-free',
      message:
        'Use after free: the module was removed while a file of its own was open. ' +
        `Set .owner = THIS_MODULE in ${name ?? 'its file_operations'}, so that rmmod is refused until the file is closed`,
      backtrace: [definition ?? registration],
      related: definition ? [{ role: 'registered', site: registration }] : [],
    });
  }

  /** The line that defines the operations of this name, if there is just one. */
  private definitionOf(name: string): CallSite | undefined {
    const { sources } = this.context.module.image;
    const defines = (text: string): boolean =>
      /\bfile_operations\s+(\w+)[\w\s]*(=|$)/.exec(text)?.[1] === name;
    // A file may be listed under two names.
    const files = new Map([...sources.values()].map(({ file, text }) => [file, text]));
    const lines = [...files].flatMap(([file, source]) =>
      source
        .split(/\r?\n/)
        .flatMap((text, row) => (defines(text) ? { file, line: row + 1, text } : [])),
    );
    return lines.length === 1 ? { function: name, at: lines[0] } : undefined;
  }
}
