/**
 * WebAssembly code as a tree, built with plain function calls and flattened once.
 * A number is one byte. A `Label` stands for its branch depth, which is only known when flattening.
 */
export type Code = number | Uint8Array | Label | Scope | readonly Code[];

export class Label {
  level = 0;
}

/** The inside of a `block`, `loop` or `if`. */
export class Scope {
  constructor(
    readonly label: Label | undefined,
    readonly body: Code,
  ) {}
}

export const ValueType = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c } as const;
export type ValueType = (typeof ValueType)[keyof typeof ValueType];

const NO_RESULT = 0x40;
const ELSE = 0x05;

export function unsignedLeb(value: number): Code {
  return value < 0x80 ? value : [(value & 0x7f) | 0x80, unsignedLeb(value >>> 7)];
}

export function signedLeb(value: number | bigint): Code {
  if (value >= -64 && value < 64) return Number(value) & 0x7f;
  return typeof value === 'bigint'
    ? [Number(value & 0x7fn) | 0x80, signedLeb(value >> 7n)]
    : [(value & 0x7f) | 0x80, signedLeb(Math.floor(value / 0x80))];
}

export const block = (label: Label, body: Code, result?: ValueType): Code => [
  0x02,
  result ?? NO_RESULT,
  new Scope(label, body),
];
export const loop = (label: Label, body: Code): Code => [0x03, NO_RESULT, new Scope(label, body)];
export const when = (condition: Code, body: Code): Code => [
  condition,
  0x04,
  NO_RESULT,
  new Scope(undefined, body),
];
/** Evaluates only one of `then` and `otherwise`. */
export const either = (result: ValueType, condition: Code, then: Code, otherwise: Code): Code => [
  condition,
  0x04,
  result,
  new Scope(undefined, [then, ELSE, otherwise]),
];
/** Evaluates both `then` and `otherwise`, and needs no branch. */
export const select = (condition: Code, then: Code, otherwise: Code): Code => [
  then,
  otherwise,
  condition,
  0x1b,
];
export const br = (label: Label): Code => [0x0c, label];
export const brIf = (label: Label, condition: Code): Code => [condition, 0x0d, label];
export const brTable = (index: Code, labels: readonly Label[], otherwise: Label): Code => [
  index,
  0x0e,
  unsignedLeb(labels.length),
  labels,
  otherwise,
];
export const call = (index: number, ...args: Code[]): Code => [args, 0x10, unsignedLeb(index)];
export const callIndirect = (type: number, slot: Code): Code => [slot, 0x11, type, 0];
export const ret = (value: Code = []): Code => [value, 0x0f];
export const drop = (value: Code): Code => [value, 0x1a];
export const unreachable: Code = 0x00;

export class Local {
  readonly get: Code;

  constructor(
    private readonly index: number,
    readonly type: ValueType,
  ) {
    this.get = [0x20, unsignedLeb(index)];
  }

  set(value: Code): Code {
    return [value, 0x21, unsignedLeb(this.index)];
  }

  tee(value: Code): Code {
    return [value, 0x22, unsignedLeb(this.index)];
  }
}
