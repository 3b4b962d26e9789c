/** The user's side of a copy: the size of the buffer that `read` was given, and what `put_user` stores. */
import type { Hart } from '../../../../machine/hart.js';
import { expand, isCompressed } from '../../../../machine/isa/compressed.js';
import { immS, Opcode, Register, rs1, rs2 } from '../../../../machine/isa/formats.js';
import { snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { isKernelPointer, KernelMemory, POINTER_SIZE } from '../kernel-memory.js';
import { addressOf } from '../kernel-symbols.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import type { Region } from './regions.js';
import { type Accessor, byteCount, subjectOf } from './reporter.js';

/** Of `struct exception_table_entry`, which starts with the distance to its instruction. */
const EXCEPTION_ENTRY_BYTES = 12;

/** A call of `vfs_read`, which may have returned since. */
interface Read {
  readonly buffer: number;
  readonly count: number;
  readonly frame: number;
  readonly returnsTo: number;
}

export class UserBuffers {
  /** The latest of each task. */
  private readonly reads = new Map<number, Read>();
  /** The driver's latest load from its own memory, if none of the bytes had been written. */
  private load?: { frame: number; region: Region; offsets: readonly number[] };

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
  ) {
    const vfsRead = addressOf(context.facts, 'vfs_read');
    if (vfsRead !== undefined) context.hooks.add(vfsRead, (hart) => this.readBegins(hart));
    this.hookPutUser();
  }

  /** Reports a write to the user that starts in the buffer of the present `read`, and does not end there. */
  checkWrite(by: Accessor, address: number, size: number): void {
    const read = this.reads.get(by.hart.x(Register.tp));
    if (!read || size === 0) return;
    const offset = address - read.buffer;
    const beyond = offset + size - read.count;
    if (offset < 0 || offset > read.count || beyond <= 0 || !this.isRunning(by.hart, read)) return;
    this.checker.reporter.report(
      by,
      'Overrun',
      `${subjectOf(by)} writes ${byteCount(size)} at offset ${offset} of the user's buffer of ` +
        `${byteCount(read.count)}, reaching ${byteCount(beyond)} past its end`,
    );
  }

  loadedUnwritten(hart: Hart, region: Region, offsets: readonly number[]): void {
    this.load = { frame: hart.x(Register.s0), region, offsets };
  }

  forgetLoad(): void {
    this.load = undefined;
  }

  snapshot(): Undo {
    return undoAll([snapshotMap(this.reads), () => this.forgetLoad()]);
  }

  private readBegins(hart: Hart): void {
    this.reads.set(hart.x(Register.tp), {
      buffer: hart.x(Register.a0 + 1),
      count: hart.x(Register.a0 + 2),
      frame: hart.x(Register.sp),
      returnsTo: hart.x(Register.ra),
    });
  }

  private isRunning(hart: Hart, read: Read): boolean {
    const memory = new KernelMemory(this.context.machine, hart);
    let frame = hart.x(Register.s0);
    // A leaf has only its caller's frame pointer in its frame.
    const slot = memory.pointer(frame - POINTER_SIZE);
    if (slot > frame && slot <= read.frame) frame = slot;
    while (frame < read.frame) {
      const next = memory.pointer(frame - 2 * POINTER_SIZE);
      if (next <= frame) return false;
      frame = next;
    }
    return frame === read.frame && memory.pointer(frame - POINTER_SIZE) === read.returnsTo;
  }

  /** `put_user` is one store, which the module lists among the instructions that may fault. */
  private hookPutUser(): void {
    const { module, machine, hooks } = this.context;
    const table = module.file.sections.find(({ name }) => name === '__ex_table');
    const memory = new KernelMemory(machine);
    for (let offset = 0; table && offset < table.data.length; offset += EXCEPTION_ENTRY_BYTES) {
      const entry = module.addressOf({ section: table.index, offset });
      const pc = entry + memory.int(entry);
      if (!module.hasCodeAt(pc)) continue;
      const bits = memory.int(pc);
      const word = isCompressed(bits) ? expand(bits & 0xffff) : bits;
      if ((word & 0x7f) === Opcode.STORE) hooks.add(pc, (hart) => this.putUser(hart, word));
    }
  }

  private putUser(hart: Hart, store: number): void {
    const address = hart.x(rs1.decode(store)) + immS.decode(store);
    if (isKernelPointer(address)) return;
    const by = { hart, pc: hart.pc, name: 'put_user', mayBeLeaf: true };
    this.checkWrite(by, address, 1 << ((store >> 12) & 3));
    const { load } = this;
    this.forgetLoad();
    if (load?.frame !== hart.x(Register.s0) || hart.x(rs2.decode(store)) !== 0) return;
    // The load has cleared the bytes. If they have changed, it was part of setting a bit field.
    const { region, offsets } = load;
    const { virtualMemory } = this.context.machine;
    const bytes = virtualMemory.read(hart, region.start + offsets[0]!, offsets.length);
    if (bytes?.every((byte) => byte === 0)) this.checker.reportDisclosure(by, region, offsets);
  }
}
