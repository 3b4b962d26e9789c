/** The types that tie the kernel's functions to their definition in `kfetch-tui/driver`. */
import type * as api from '../../drivers/api/index.js';
import { show, type DriverCall } from '../modules/driver-call.js';
import { DriverBug } from '../modules/faults.js';
import type { Work } from '../work.js';

export type Api = typeof api;

type Awaitable = (...args: never[]) => Promise<unknown>;

/** Each function that a driver awaits, as the kernel writes it. */
export type KernelCalls = {
  [Name in keyof Api as Api[Name] extends Awaitable ? Name : never]: Api[Name] extends (
    ...args: infer Args
  ) => Promise<infer Result>
    ? (call: DriverCall, ...args: Args) => Result | Work<Result>
    : never;
};

/** A driver's types are not checked when it is built, so each argument is checked when it is used. */
export function wrongArgument(expected: string, value: unknown): never {
  throw new DriverBug(`expected ${expected}, but got ${show(value)}`);
}

export const integer = (value: number, what: string): number =>
  Number.isInteger(value) ? value : wrongArgument(`a whole number as ${what}`, value);

export const natural = (value: number, what: string): number =>
  integer(value, what) >= 0 ? value : wrongArgument(`no negative number as ${what}`, value);

export const string = (value: string, what: string): string =>
  typeof value === 'string' ? value : wrongArgument(`a string as ${what}`, value);

export const object = <Value>(value: Value, what: string): Value =>
  typeof value === 'object' && value !== null ? value : wrongArgument(what, value);

export const pointer = <Value>(value: Value): Value =>
  object(value, 'a pointer such as { value: 0 }');
