import type { DriverCall } from '../modules/driver-call.js';
import type { Module } from '../modules/module.js';
import { Parameter, PARSERS } from '../modules/parameters.js';
import { type Api, type KernelCalls, natural, string, wrongArgument } from './kernel-calls.js';

const callable = <Value>(value: Value): Value =>
  typeof value === 'function' ? value : wrongArgument('the name of a function, without ()', value);

/** The build reads these for `modinfo`. The kernel has no use for them. */
const describe = (): void => {};

export function moduleMacros(module: Module): Partial<Api> {
  return {
    THIS_MODULE: module.handle,
    module_init: (init) => void (module.init = callable(init)),
    module_exit: (exit) => void (module.exit = callable(exit)),
    module_param(name, type, permissions, value) {
      if (!Object.hasOwn(PARSERS, type))
        wrongArgument(`one of the types ${Object.keys(PARSERS).join(', ')}`, type);
      const variable = { value };
      const parameter = new Parameter(
        variable,
        type,
        natural(permissions, 'the permissions') & 0o777,
      );
      module.parameters.set(string(name, 'the name').replaceAll('-', '_'), parameter);
      return variable;
    },
    MODULE_LICENSE: describe,
    MODULE_AUTHOR: describe,
    MODULE_DESCRIPTION: describe,
    MODULE_PARM_DESC: describe,
  };
}

const moduleOf = ({ module }: DriverCall, handle: unknown): Module =>
  handle === module.handle ? module : wrongArgument('THIS_MODULE', handle);

export const moduleCalls = {
  try_module_get(call, handle) {
    const module = moduleOf(call, handle);
    if (module.state === 'Unloading') return false;
    module.useCount++;
    return true;
  },
  module_put(call, handle) {
    const module = moduleOf(call, handle);
    if (module.useCount > 0) module.useCount--;
    else call.warn('module_put without try_module_get');
  },
} satisfies Partial<KernelCalls>;
