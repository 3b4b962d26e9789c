import * as modules from '../../modules.js';
import { attempt } from '../../system-calls.js';
import { type Command, CommandError, explaining, forEachOperand, UsageError } from '../command.js';
import { printLines } from '../streams.js';

export const lsmod: Command = {
  summary: 'List the loaded modules',
  usage: '',
  flags: '',
  *run({ stdout }) {
    const rows = (yield* explaining('/proc/modules', modules.loadedModules())).map(
      ({ name, size, useCount, users }) =>
        `${name.padEnd(19)} ${size.padStart(8)}  ${useCount} ${users.join(',')}`.trimEnd(),
    );
    yield* printLines(stdout, ['Module                  Size  Used by', ...rows]);
  },
};

export const insmod: Command = {
  summary: "Load a module; the driver's file is /NAME.ko",
  usage: 'FILE [NAME=VALUE]...',
  flags: '',
  *run({ operands: [path, ...parameters] }) {
    if (path === undefined) throw new UsageError('missing file name');
    const error = yield* attempt(modules.insmodFile(path, parameters));
    if (!error) return;
    // From the loader, that error is not about the file.
    const isSymbol = error.call === 'finit_module' && error.code === 'ENOENT';
    const hint = isSymbol ? ' (unknown symbol in module; see dmesg)' : '';
    throw new CommandError(`can't insert '${path}': ${error.message}${hint}`);
  },
};

export const rmmod: Command = {
  summary: 'Unload modules',
  usage: 'MODULE...',
  flags: '',
  completes: 'modules',
  run(invocation) {
    if (invocation.operands.length === 0) throw new UsageError('missing module name');
    return forEachOperand(invocation, invocation.operands, function* (given) {
      const name = modules.moduleNameOf(given);
      const error = yield* attempt(modules.rmmod(name));
      if (!error) return;
      if (error.code === 'ENOENT') {
        throw new CommandError(`ERROR: Module ${name} is not currently loaded`);
      }
      if (error.code !== 'EAGAIN') {
        throw new CommandError(`ERROR: could not remove module ${name}: ${error.message}`);
      }
      const users =
        (yield* modules.loadedModules()).find((each) => each.name === name)?.users ?? [];
      const by = users.length > 0 ? ` by: ${users.join(' ')}` : '';
      throw new CommandError(`ERROR: Module ${name} is in use${by}`);
    });
  },
};
