/** What the kernel's functions for memory, strings and user copies read and write for the driver. */
import type { Hart } from '../../../../machine/hart.js';
import { Register } from '../../../../machine/isa/formats.js';
import { snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { PAGE_SIZE } from '../../../../machine/board.js';
import { addressOf } from '../kernel-symbols.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { ARGUMENT_REGISTERS, byName, type CallHandler, type DriverCall } from './driver-call.js';
import { type Accessor, byteCount, describe } from './reporter.js';
import { Strings } from './strings.js';
import type { UserBuffers } from './user-buffers.js';

const [A0, A1] = [Register.a0, Register.a0 + 1];
const INT_MAX = 2 ** 31 - 1;

/** Where a pointer that the next call takes lies in a structure. */
interface Member {
  readonly address: number;
  readonly room: number;
}

/** The text of an argument, if the line has the call and the argument has no comma or call in it. */
function argumentText(line: string, name: string, index: number): string | undefined {
  const pattern = String.raw`\b_*${name}\s*\((?:[^,]*,){${index}}\s*(?:\([\w\s]+\*\)\s*)?([^,()]+),`;
  return new RegExp(pattern).exec(line.slice(0, 1000))?.[1]?.trim();
}

export class LibraryCalls {
  private readonly strings: Strings;
  /** By stack pointer. */
  private readonly members = new Map<number, Member>();
  /** By task: the buffer that it is about to format into, if that is smaller than the call says. */
  private readonly formatting = new Map<number, Member>();

  /** Any other function may read or write whatever it is given a pointer to. */
  readonly unknown: CallHandler = (call) => {
    for (let index = 0; index < ARGUMENT_REGISTERS; index++)
      this.checker.escape(call, call.arg(index));
  };

  readonly handlerFor = byName<CallHandler>({
    'memcpy|memmove': (call) => {
      const [to, size] = [call.arg(0), call.size(2)];
      const inMember = this.fitMember(call, to, size);
      call.limit(2, Math.min(inMember, this.checker.copy(call, to, call.arg(1), size)));
    },
    memset: (call) => call.limit(2, this.write(call, call.arg(0), call.size(2))),
    get_random_bytes: (call) => call.limit(1, this.write(call, call.arg(0), call.size(1))),
    'memcmp|bcmp': (call) => this.compareBytes(call),
    'kv?memdup(_nul)?': (call) => void this.checker.read(call, call.arg(0), call.size(1)),

    'strlen|kstrdup|strim|kstrto(u|s|l|int)\\w*(?<!_user)': (call) =>
      void this.strings.read(call, call.arg(0)),
    'strnlen|kstrndup': (call) => void this.strings.read(call, call.arg(0), call.size(1)),
    'str(case)?cmp': (call) => this.strings.compare(call),
    'strn(case)?cmp': (call) => this.strings.compare(call, call.size(2)),
    'strchr(nul)?': (call) => this.strings.search(call, call.arg(0), call.arg(1)),
    // How far these read depends on what they find.
    'sscanf|strstr|sysfs_streq|simple_strto\\w+|memchr(_inv)?': (call, symbol) => {
      if (!call.name.startsWith('mem') || call.arg(2) !== 0) this.usesObject(call, 0);
      this.unknown(call, symbol);
    },
    'strrchr|strreplace': (call) => void this.strings.read(call, call.arg(0)),
    strcpy: (call) => this.putString(call, 0, this.strings.read(call, call.arg(1))),
    strcat: (call) => this.append(call, Infinity),
    strncat: (call) => this.append(call, call.size(2)),
    strlcat: (call) => {
      const [to, size] = [call.arg(0), call.size(2)];
      const used = this.strings.read(call, to).length;
      const wanted = Math.min(this.strings.read(call, call.arg(1)).length + 1, size - used);
      const allowed = this.write(call, to, wanted, used);
      // It stops the kernel if the size is no more than what is used.
      if (allowed < wanted) call.limit(2, used + Math.max(allowed, 1));
    },
    'strncpy|strscpy_pad': (call) => {
      this.strings.read(call, call.arg(1), call.size(2));
      call.limit(2, this.write(call, call.arg(0), call.size(2)));
    },
    'str[sl]cpy': (call) => {
      const size = call.size(2);
      if (size > INT_MAX && call.name === 'strscpy') return;
      const wanted = Math.min(this.strings.read(call, call.arg(1), size).length + 1, size);
      const allowed = this.write(call, call.arg(0), wanted);
      if (allowed < wanted) call.limit(2, allowed);
    },

    'v?sprintf': (call) => this.format(call, INT_MAX, 1),
    'v?sc?nprintf': (call) => this.format(call, call.size(1), 2),
    printk: (call) => this.strings.readFormat(call, 0),
    'seq_printf|sysfs_emit|kasprintf|dev_(emerg|alert|crit|err|warn|notice|info)': (call) =>
      this.strings.readFormat(call, 1),
    'sysfs_emit_at|dev_printk': (call) => this.strings.readFormat(call, 2),
    seq_puts: (call) => void this.strings.read(call, call.arg(1)),

    copy_from_user: (call) => call.limit(2, this.write(call, call.arg(0), call.size(2))),
    copy_to_user: (call) => {
      this.user.checkWrite(call, call.arg(0), call.size(2));
      this.fitMember(call, call.arg(1), call.size(2), 'reads');
      this.checker.disclose(call, call.arg(1), call.size(2));
    },
    // With CONFIG_HARDENED_USERCOPY this would stop the kernel before the copy is reported.
    check_object_size: (call) => {
      if (call.size(1) > this.roomAt(call, call.arg(0))) call.skip();
    },
    clear_user: (call) => this.user.checkWrite(call, call.arg(0), call.size(1)),
    copy_overflow: (call) => {
      const text =
        `a user copy of ${byteCount(call.size(1))} is too long for its buffer of ` +
        `${byteCount(call.arg(0))}, so the kernel refuses it`;
      this.checker.reporter.report(call, 'Overrun', text);
      // All that it does is to warn of the same.
      call.skip();
    },
    strncpy_from_user: (call) => {
      const [to, count] = [call.arg(0), call.arg(2)];
      const room = this.roomAt(call, to);
      // The user's page may not be there yet, so the length is known only afterwards.
      const limit = Math.min(count, room + 1);
      if (count > 0) call.limit(2, limit);
      this.checker.expectWrites(to);
      call.onReturn((length, by) => this.checker.write(by, to, Math.min(length + 1, limit)));
    },
    simple_read_from_buffer: (call) => {
      const position = call.memory.pointer(call.arg(2));
      const size = Math.min(call.size(1), call.size(4) - position);
      if (position < 0 || size <= 0) return;
      this.user.checkWrite(call, call.arg(0), size);
      this.checker.disclose(call, call.arg(3) + position, size);
    },
    simple_write_to_buffer: (call) => {
      const position = call.memory.pointer(call.arg(2));
      const size = Math.min(call.size(4), call.size(1) - position);
      if (position < 0 || size <= 0) return;
      const allowed = this.checker.write(call, call.arg(0) + position, size);
      if (allowed < size) call.limit(1, position + allowed);
    },
    seq_write: (call) => this.checker.disclose(call, call.arg(1), call.size(2)),
    // These copy no more than the iterator or the file has.
    copy_to_iter: (call) => {
      const from = call.arg(0);
      call.onReturn((size, by) => this.checker.disclose(by, from, size));
    },
    copy_from_iter: (call) => this.writesItsResult(call, 0),
    kernel_read: (call) => this.writesItsResult(call, 1),

    ['mutex_(lock|trylock|unlock)\\w*|raw_(spin|read|write)_\\w+|(down|up)(_\\w+)?|wake_up|' +
    'complete(_all)?|wait_for_completion\\w*|(mod|add|del)_timer(_sync)?|timer_delete(_sync)?|' +
    'hrtimer_(start_range_ns|cancel)|(cancel|flush)_(delayed_)?work(_sync)?|cdev_del']: (call) =>
      this.usesObject(call, 0),
    'queue_(delayed_)?work_on': (call) => this.usesObject(call, 2),
  });

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
    private readonly user: UserBuffers,
  ) {
    this.strings = new Strings(context.machine.virtualMemory, checker);
    // The whole `sprintf` family ends here, where the size can be lowered without changing the result.
    const vsnprintf = addressOf(context.facts, 'vsnprintf');
    if (vsnprintf === undefined) return;
    context.hooks.add(vsnprintf, (hart) => {
      const buffer = this.formatting.get(hart.x(Register.tp));
      if (buffer?.address === hart.x(A0)) hart.setX(A1, buffer.room);
    });
  }

  announceMember(hart: Hart): void {
    this.members.set(hart.x(Register.sp), { address: hart.x(A0), room: hart.x(A1) });
  }

  snapshot(): Undo {
    return undoAll([snapshotMap(this.members), snapshotMap(this.formatting)]);
  }

  private roomAt(by: Accessor, address: number): number {
    const region = this.checker.target(by, address);
    return region ? this.checker.room(region, address) : Infinity;
  }

  /** The array in a structure that a call's pointer leads to, if the compiler has announced one. */
  private takeMember(
    call: DriverCall,
    address: number,
    index = 0,
  ): (Member & { name: string }) | undefined {
    const stack = call.hart.x(Register.sp);
    const member = this.members.get(stack);
    this.members.delete(stack);
    if (member?.address !== address) return undefined;
    const name = argumentText(this.checker.reporter.siteOf(call).at?.text ?? '', call.name, index);
    if (/^str|printf$/.test(call.name)) return { ...member, name: name ?? '' };
    // A copy that starts at `&s->first` is meant to span several members.
    return name && /\.|->/.test(name) && !/^&[^[]*$|^&.*[^\]]$/.test(name)
      ? { ...member, name }
      : undefined;
  }

  private checkMember(
    by: Accessor,
    member: Member & { name: string },
    verb: string,
    size: number,
  ): void {
    const region = this.checker.regionAt(member.address);
    if (size <= member.room || region?.freed) return;
    const array = member.name ? `"${member.name}"` : 'an array';
    const count = size < 2 ** 53 ? byteCount(size) : 'a negative number of bytes';
    const beyond = size < 2 ** 53 ? byteCount(size - member.room) : 'far';
    const text =
      `${by.name} ${verb} ${count} at ${array}, which has ${byteCount(member.room)} within ` +
      `${region ? describe(region) : 'a structure'}, reaching ${beyond} past its end`;
    this.checker.reporter.report(by, 'Overrun', text, region);
  }

  /** Returns how many of the bytes lie in the member. */
  private fitMember(call: DriverCall, address: number, size: number, verb = 'writes'): number {
    const member = this.takeMember(call, address, verb === 'writes' ? 0 : 1);
    if (member) this.checkMember(call, member, verb, size);
    return Math.min(size, member?.room ?? size);
  }

  /** Returns how many of the bytes may be written. They start `offset` bytes after the argument. */
  private write(call: DriverCall, argument: number, size: number, offset = 0): number {
    const inMember = Math.max(this.fitMember(call, argument, offset + size) - offset, 0);
    return Math.min(inMember, this.checker.write(call, argument + offset, size));
  }

  private append(call: DriverCall, limit: number): void {
    const used = this.strings.read(call, call.arg(0)).length;
    this.putString(call, used, this.strings.read(call, call.arg(1), limit));
  }

  /** For a function that takes no size. If the string does not fit, its start is copied from here. */
  private putString(call: DriverCall, offset: number, text: Buffer): void {
    const allowed = this.write(call, call.arg(0), text.length + 1, offset);
    if (allowed > text.length) return;
    const { virtualMemory } = this.context.machine;
    const address = call.arg(0) + offset;
    if (allowed > 0 && virtualMemory.read(call.hart, address, allowed))
      virtualMemory.write(
        call.hart,
        address,
        Buffer.concat([text.subarray(0, allowed - 1)], allowed),
      );
    call.skip();
  }

  /** `format` is the index of that argument. */
  private format(call: DriverCall, size: number, format: number): void {
    const address = call.arg(0);
    const member = this.takeMember(call, address);
    this.strings.readFormat(call, format);
    // The kernel refuses a larger size.
    if (size === 0 || size > INT_MAX) return;
    const room = Math.min(this.roomAt(call, address), member?.room ?? Infinity);
    if (room === Infinity) return;
    const task = call.hart.x(Register.tp);
    if (room < size) this.formatting.set(task, { address, room });
    call.onReturn((length, by) => {
      if (room < size) this.formatting.delete(task);
      const written = Math.min(length + 1, size);
      if (member) this.checkMember(by, member, 'writes', written);
      this.checker.write(by, address, written);
    });
  }

  /** It stops at the first difference. */
  private compareBytes(call: DriverCall): void {
    const { virtualMemory } = this.context.machine;
    const addresses = [call.arg(0), call.arg(1)];
    const size = Math.min(call.size(2), PAGE_SIZE);
    for (const address of addresses) this.checker.escape(call, address);
    const [a, b] = addresses.map((address) => virtualMemory.read(call.hart, address, size));
    if (!a || !b) return;
    const read = a.findIndex((byte, index) => byte !== b[index]) + 1 || size;
    for (const address of addresses) this.checker.read(call, address, read);
  }

  private writesItsResult(call: DriverCall, index: number): void {
    const to = call.arg(index);
    this.checker.expectWrites(to);
    call.onReturn((size, by) => this.checker.write(by, to, size));
  }

  /** For a function that works on a lock, a timer or the like. */
  private usesObject(call: DriverCall, index: number): void {
    const address = call.arg(index);
    const region = this.checker.regions.at(address);
    this.checker.escape(call, address);
    if (!region?.freed) return;
    const text = `${call.name} uses offset ${address - region.start} of ${describe(region)}, which was freed`;
    this.checker.reporter.report(call, 'Use after free', text, region);
  }
}
