/** Checks the strings that the kernel reads for the driver. */
import { pagePieces } from '../../../../machine/memory.js';
import type { VirtualMemory } from '../../../../machine/virtual-memory.js';
import { isKernelPointer, POINTER_SIZE } from '../kernel-memory.js';
import type { AccessChecker } from './access-checker.js';
import type { DriverCall } from './driver-call.js';
import { describe } from './reporter.js';

const LONGEST_STRING = 1 << 20;
/** Most strings are short, so the first look is too. */
const FIRST_LOOK = 128;
/** A conversion of `printf`, with its width, its precision and its letter. */
const CONVERSION = /%[-+ #0]*(\*|\d*)(?:\.(\*|\d*))?[hlLzt]*([^])/g;
const KNOWN_CONVERSIONS = 'cspdiuoxX';

/** `printf` takes NULL and error pointers, and a wild pointer may have no exact number. */
const isAddress = (value: number): boolean => isKernelPointer(value) && Number.isSafeInteger(value);

/** The bytes before a NUL, a page that is not mapped, or the limit. Nothing is checked. */
export function peekString(
  memory: VirtualMemory,
  { hart }: DriverCall,
  address: number,
  limit = LONGEST_STRING,
): Buffer {
  const pieces: Uint8Array[] = [];
  const most = Math.min(limit, LONGEST_STRING);
  const first = Math.min(most, FIRST_LOOK);
  for (const part of [pagePieces(address, first), pagePieces(address + first, most - first)]) {
    for (const [start, size] of part) {
      const piece = memory.read(hart, start, size) ?? Uint8Array.of(0);
      const end = piece.indexOf(0);
      pieces.push(end < 0 ? piece : piece.subarray(0, end));
      if (end >= 0) return Buffer.concat(pieces);
    }
  }
  return Buffer.concat(pieces);
}

export class Strings {
  constructor(
    private readonly memory: VirtualMemory,
    private readonly checker: AccessChecker,
  ) {}

  /** A string that is read up to its NUL, but for no more than `limit` bytes. */
  read(call: DriverCall, address: number, limit = Infinity): Buffer {
    const { unwritten, reporter } = this.checker;
    if (limit === 0 || !isAddress(address)) return Buffer.alloc(0);
    let text = peekString(this.memory, call, address, limit);
    const region = this.checker.target(call, address);
    if (!region) return text;

    const offset = address - region.start;
    const [first] = unwritten.find(call.hart, region, offset, text.length);
    if (first !== undefined) {
      const message =
        `${call.name} looks for the end of a string at offset ${first} of ${describe(region)}, ` +
        'which was never written';
      reporter.report(call, 'Uninitialised memory', message, unwritten.originOf(region));
      unwritten.clear(call.hart, region, first, 1);
      text = text.subarray(0, first - offset);
    }
    const size = Math.min(text.length + 1, limit);
    const room = this.checker.room(region, address);
    if (!region.freed && room > 0 && size > room) {
      const message = `${call.name} reads past the end of ${describe(region)}, as the string in it has no NUL`;
      reporter.report(call, 'Overrun', message, region);
    } else this.checker.check(call, 'reads', address, size);
    return text;
  }

  /** A string that is read as far as a character. */
  search(call: DriverCall, address: number, character: number): void {
    if (!isAddress(address)) return;
    this.read(
      call,
      address,
      peekString(this.memory, call, address).indexOf(character) + 1 || Infinity,
    );
  }

  /** Two strings that are read as far as their first difference. */
  compare(call: DriverCall, limit = Infinity): void {
    const addresses = [call.arg(0), call.arg(1)];
    if (!addresses.every(isAddress)) return;
    const [a, b] = addresses.map((address) => {
      const text = peekString(this.memory, call, address, limit).toString('latin1');
      return call.name.includes('case') ? text.toLowerCase() : text;
    });
    let same = 0;
    while (same < a!.length && a![same] === b![same]) same++;
    for (const address of addresses) this.read(call, address, Math.min(same + 1, limit));
  }

  /** The format at an argument, and the strings that it takes from the arguments or the `va_list` after it. */
  readFormat(call: DriverCall, index: number): void {
    let taken = 0;
    const next = call.name.startsWith('v')
      ? (): number => call.memory.pointer(call.arg(index + 1) + taken++ * POINTER_SIZE)
      : (): number => call.arg(index + ++taken);
    const format = this.read(call, call.arg(index)).toString('latin1');
    for (const [, width, precision, letter = ''] of format.matchAll(CONVERSION)) {
      if (letter === '%') continue;
      if (!KNOWN_CONVERSIONS.includes(letter)) return;
      if (width === '*') next();
      const limit = precision === '*' ? next() | 0 : Number(precision ?? Infinity);
      const argument = next();
      if (letter === 's') this.read(call, argument, Math.max(limit, 0));
      // An extension such as `%pM` reads what its argument points to.
      else if (letter === 'p') this.checker.escape(call, argument);
    }
  }
}
