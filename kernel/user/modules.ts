import type { Program } from '../guest/program.js';
import { O_NONBLOCK, O_RDONLY } from './abi.js';
import { readFile, systemCall, withFile, writeFile } from './system-calls.js';

/** The kernel splits its one string of parameters at spaces, except within double quotes. */
function joinParameters(parameters: readonly string[]): string {
  return parameters
    .map((parameter) => parameter.replace(/^([^=]*)=([^"]*\s[^"]*)$/, '$1="$2"'))
    .join(' ');
}

/** Loads the module in a guest file. `parameters` are `name=value`. */
export function insmodFile(path: string, parameters: readonly string[] = []): Program<void> {
  return withFile(path, O_RDONLY, function* (fd) {
    yield* systemCall('finit_module', [fd, joinParameters(parameters), 0]);
  });
}

/** Where the guest keeps the file of a module that came from the host. */
export const modulePath = (name: string): string => `/${name}.ko`;

/** Loads a module from the host. Its file stays in the guest, so the shell can load it again. */
export function* insmod(
  name: string,
  bytes: Uint8Array,
  parameters: readonly string[] = [],
): Program<void> {
  yield* writeFile(modulePath(name), bytes);
  yield* insmodFile(modulePath(name), parameters);
}

/** The name of a module, from that or from its file's. */
export function moduleNameOf(name: string): string {
  return name.replace(/^.*\/|\.ko$/g, '').replaceAll('-', '_');
}

/** Like `rmmod`, it takes a file name too. A module that is in use fails with `EAGAIN`. */
export function* rmmod(name: string): Program<void> {
  yield* systemCall('delete_module', [moduleNameOf(name), O_NONBLOCK]);
}

export interface LoadedModule {
  readonly name: string;
  readonly size: string;
  readonly useCount: string;
  /** The modules that need it. */
  readonly users: readonly string[];
}

/** From `/proc/modules`, newest first. */
export function* loadedModules(): Program<LoadedModule[]> {
  const lines = String(yield* readFile('/proc/modules')).split('\n');
  return lines.filter(Boolean).map((line) => {
    const [name = '', size = '', useCount = '', users = ''] = line.split(' ');
    return { name, size, useCount, users: users.split(',').filter((user) => /^\w/.test(user)) };
  });
}
