/** The calls from generated code to TypeScript. */
import { call, type Code } from '../wasm/code.js';

export const HookResult = { none: 0, ran: 1, jumped: 2 } as const;

/** The slow paths. All act on the hart whose turn it is, at the `pc` in its slot. */
export interface Host {
  /** These two give an offset in memory, or 0 after a trap. */
  access(size: number, kind: number): number;
  fetch(): number;
  expand(half: number): number;
  /** Runs an instruction's slow behaviour and steps past it. `bits` are the four bytes at `pc`. Gives an `Exit`. */
  execute(word: number, bits: number): number;
  /** Gives a `HookResult`. */
  hook(): number;
  /** Gives 1 if the jump cache now has a region that can run. */
  resolve(): number;
}

export const hostParameters = { access: 2, fetch: 0, expand: 1, execute: 2, hook: 0, resolve: 0 };
export const hostOrder = Object.keys(hostParameters) as (keyof Host)[];

export const callHost = (name: keyof Host, ...args: Code[]): Code =>
  call(hostOrder.indexOf(name), ...args);
