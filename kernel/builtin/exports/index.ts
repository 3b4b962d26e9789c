/** `kfetch-tui/driver` as a loaded module sees it. */
import * as api from '../../drivers/api/index.js';
import { Cost } from '../costs.js';
import type { Kernel } from '../kernel.js';
import { DeferredCall, type DriverCall } from '../modules/driver-call.js';
import { DriverBug } from '../modules/faults.js';
import type { Module } from '../modules/module.js';
import type { Work } from '../work.js';
import { deviceCalls } from './devices.js';
import { failures } from './failures.js';
import { seekCalls } from './file-operations.js';
import type { KernelCalls } from './kernel-calls.js';
import { lockCalls, lockMacros } from './locks.js';
import { memoryCalls } from './memory.js';
import { moduleCalls, moduleMacros } from './module.js';
import { printCalls } from './printk.js';
import { systemCalls } from './system.js';

/** The watchdog counts a call of a kernel function as this many steps. */
const STEPS_PER_CALL = 25;

const calls: KernelCalls = {
  ...deviceCalls,
  ...lockCalls,
  ...memoryCalls,
  ...moduleCalls,
  ...printCalls,
  ...seekCalls,
  ...systemCalls,
};

type Implementation = (call: DriverCall, ...args: unknown[]) => unknown;

const isWork = (value: unknown): value is Work<unknown> =>
  (value as (Partial<Work> & { [Symbol.toStringTag]?: string }) | undefined)?.[
    Symbol.toStringTag
  ] === 'Generator';

/** The first yield is what makes every kernel call a point where another CPU may run. */
function* perform(
  call: DriverCall,
  name: string,
  implementation: Implementation,
  args: unknown[],
): Work<unknown> {
  call.step(STEPS_PER_CALL);
  call.kernel.steps?.calls(name, args);
  yield Cost.kernelCall + call.takeCycles();
  try {
    call.callee = name;
    const real = (given: unknown[]): unknown => implementation(call, ...given);
    const failure = failures[name];
    const result = failure && call.shouldFail() ? failure(call, args, real) : real(args);
    return isWork(result) ? yield* result : result;
  } catch (error) {
    const isMisuse = error instanceof DriverBug && error.kind === 'oops';
    return call.die(isMisuse ? new DriverBug(`${name}: ${error.message}`) : error);
  }
}

export function driverApiFor(kernel: Kernel, module: Module): Record<string, unknown> {
  const functions = Object.entries(calls).map(([name, implementation]) => [
    name,
    (...args: unknown[]): DeferredCall => {
      const call = kernel.current.driverCall!;
      return (call.pending = new DeferredCall(
        name,
        perform(call, name, implementation as Implementation, args),
      ));
    },
  ]);
  return {
    ...api,
    ...Object.fromEntries(functions),
    ...lockMacros(module),
    ...moduleMacros(module),
  };
}
