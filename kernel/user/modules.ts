import { O_NONBLOCK, O_RDONLY } from './abi.js';
import { MAX_ARGUMENT_BYTES, type Program } from './program.js';
import { getpid, readFile, systemCall, unlink, withFile, writeFile } from './system-calls.js';

/** Room beside the image for the parameters, and for aligning the arguments. */
const ARGUMENT_SLACK = 64;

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

/** Loads a module from the host: in one call where it fits, or else through a temporary file. */
export function* insmod(bytes: Uint8Array, parameters: readonly string[] = []): Program<void> {
  const joined = joinParameters(parameters);
  if (bytes.length + Buffer.byteLength(joined) + ARGUMENT_SLACK <= MAX_ARGUMENT_BYTES) {
    yield* systemCall('init_module', [bytes, bytes.length, joined]);
    return;
  }
  const path = `/tmp/insmod-${yield* getpid()}.ko`;
  try {
    yield* writeFile(path, bytes);
    yield* insmodFile(path, parameters);
  } finally {
    yield* unlink(path);
  }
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
