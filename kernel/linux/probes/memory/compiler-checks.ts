/** Answers the calls that the compiler has put before the driver's own accesses. */
import type { Hart } from '../../../../machine/hart.js';
import type { Hook } from '../../../../machine/hooks.js';
import { Register } from '../../../../machine/isa/formats.js';
import type { SourceLine } from '../../../guest/driver.js';
import { KernelMemory, POINTER_SIZE } from '../kernel-memory.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { ACCESS_STUBS, Stub } from './instrumentation.js';
import type { LocalVariables } from './local-variables.js';
import { endOf } from './regions.js';
import type { Accessor } from './reporter.js';
import type { UserBuffers } from './user-buffers.js';

const [A0, A1] = [Register.a0, Register.a0 + 1];
/** Offsets in `struct out_of_bounds_data`, and of the name in `struct type_descriptor`. */
const Bounds = { column: 12, arrayType: 16, indexType: 24, typeName: 4 } as const;

const callerOf = (hart: Hart): Accessor => ({ hart, pc: hart.x(Register.ra) - 1 });

export class CompilerChecks {
  /** Where an index was outside its array, until the access that follows. */
  private badIndex?: SourceLine;

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
    private readonly user: UserBuffers,
    private readonly locals: LocalVariables,
  ) {}

  /** What each stub does, by its name. */
  hooks(): Map<string, Hook> {
    const { locals } = this;
    const access = (name: string): Hook => {
      const size = Number(/\d+/.exec(name)?.[0]);
      return name.includes('load')
        ? (hart) => this.load(hart, size || hart.x(A1))
        : (hart) => this.store(hart, size || hart.x(A1));
    };
    // The longer ones are user copies, which are checked at the call.
    const inAssembly =
      (verb: 'reads' | 'writes'): Hook =>
      (hart) => {
        const [by, address, size] = [callerOf(hart), hart.x(A0), hart.x(A1)];
        const region = size <= POINTER_SIZE && this.checker.check(by, verb, address, size);
        if (region) this.checker.unwritten.clear(hart, region, address - region.start, size);
      };
    return new Map<string, Hook>([
      ...ACCESS_STUBS.map((name) => [name, access(name)] as const),
      [Stub.assemblyRead, inAssembly('reads')],
      [Stub.assemblyWrite, inAssembly('writes')],
      [Stub.outOfBounds, (hart) => this.outOfBounds(hart)],
      [Stub.scopeBegins, (hart) => locals.scopeBegins(hart, hart.x(A0))],
      [Stub.scopeEnds, (hart) => locals.scopeEnds(hart.x(A0))],
      [Stub.noReturn, (hart) => locals.abandonStack(hart)],
    ]);
  }

  /** Forgets what was expected of the next few instructions. */
  settle(): void {
    this.context.machine.watches.cancelDiscard();
    this.badIndex = undefined;
  }

  private load(hart: Hart, size: number): void {
    this.settle();
    const address = hart.x(A0);
    const region = this.checker.check(callerOf(hart), 'reads', address, size);
    if (!region) return;
    const offsets = this.checker.unwritten.clear(hart, region, address - region.start, size);
    if (offsets.length === size) this.user.loadedUnwritten(hart, region, offsets);
    else if (region.kind !== 'static') this.user.forgetLoad();
  }

  private store(hart: Hart, size: number): void {
    const { checker, badIndex } = this;
    this.settle();
    const [by, address] = [callerOf(hart), hart.x(A0)];
    const region = checker.check(by, 'writes', address, size);
    const isWild = region && (address < region.start || address + size > endOf(region));
    if (isWild || (badIndex && badIndex.line === checker.reporter.siteOf(by).at?.line))
      this.discardStore(hart, address, size);
    else if (region) checker.unwritten.markWritten(region, address - region.start, size);
  }

  /** Keeps the store that comes next from reaching memory. */
  private discardStore(hart: Hart, address: number, size: number): void {
    // A longer one is several stores, and an address that is not canonical has no exact number.
    if (size > POINTER_SIZE || !Number.isSafeInteger(address)) return;
    const frame = hart.x(Register.s0);
    this.context.machine.watches.discardStore(address, (each) => each.x(Register.s0) === frame);
  }

  private outOfBounds(hart: Hart): void {
    const { module, machine } = this.context;
    const memory = new KernelMemory(machine, hart);
    const [by, data] = [callerOf(hart), hart.x(A0)];
    const typeName = memory.string(memory.pointer(data + Bounds.arrayType) + Bounds.typeName);
    const length = Number(/\[(\d+)\]/.exec(typeName)?.[1]);
    // Before C99, an array of one element at the end of a structure stood for one of any length.
    if (!(length > 1)) return;
    const [frame] = module.file.framesAt(module.placeOf(by.pc)!);
    const { at } = this.checker.reporter.siteOf(by);
    if (!at || !frame || !module.image.sources.has(frame.file)) return;

    // The upper half has the sign in its lowest bit, and above that the logarithm of the width.
    const indexType = memory.int(memory.pointer(data + Bounds.indexType)) >>> 16;
    const fit = indexType & 1 ? BigInt.asIntN : BigInt.asUintN;
    const index = BigInt.asIntN(64, fit(1 << (indexType >> 1), hart.get(A1)));
    const before = at.text?.slice(0, memory.int(data + Bounds.column)) ?? '';
    const name = /((?:\w|\.|->|\[[^[\]]*\])+)\s*\[$/.exec(before.slice(-200))?.[1];
    const array = `${name ? `the array "${name}"` : 'an array'} of ${length} elements`;
    const distance =
      index < 0 ? `${-index} before the start` : `${index + 1n - BigInt(length)} past the end`;
    const text = `index ${index} is ${distance} of ${array} (${typeName.replaceAll("'", '')})`;
    this.checker.reporter.report(by, 'Overrun', text);
    this.badIndex = at;
  }
}
