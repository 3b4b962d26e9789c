import { posix } from 'node:path';
import type { ModinfoEntry } from '../../../guest/driver.js';
import type { Program } from '../../../guest/program.js';
import { UserError } from '../../../host/user-error.js';
import { stat } from '../../files.js';
import { moduleNameOf, modulePath } from '../../modules.js';
import { orElse } from '../../system-calls.js';
import { type Command, CommandError, forEachOperand, type Invocation } from '../command.js';
import { withInput } from '../input.js';
import { printLines } from '../streams.js';

const LARGEST_MODULE_MIB = 256;
const CHUNK_BYTES = 256 * 1024;

/** Reads no more than the file's size, so a driver's endless file in /proc is merely no module. */
function* readModule(invocation: Invocation, path: string, size: number): Program<Buffer> {
  if (size > LARGEST_MODULE_MIB << 20) {
    throw new CommandError(`ERROR: ${path} is larger than ${LARGEST_MODULE_MIB} MiB`);
  }
  return yield* withInput(invocation, path, { deviceKib: 0 }, function* (input) {
    const bytes = Buffer.alloc(size);
    let done = 0;
    for (let chunk; done < size && (chunk = yield* input.read(CHUNK_BYTES)).length > 0;) {
      done += chunk.copy(bytes, done);
    }
    return bytes.subarray(0, done);
  });
}

/** Joins `parm` and `parmtype` into a row for each parameter, and puts those last, as kmod does. */
function rowsOf(entries: readonly ModinfoEntry[]): ModinfoEntry[] {
  const rows: ModinfoEntry[] = [];
  const parameters = new Map<string, { parm?: string; parmtype?: string }>();
  for (const [key, value] of entries) {
    const [, name = '', text] = /^([^:]*):(.*)/s.exec(value) ?? [];
    if (key !== 'parm' && key !== 'parmtype') rows.push([key, value]);
    else parameters.set(name, { ...parameters.get(name), [key]: text });
  }
  for (const [name, { parm, parmtype }] of [...parameters].reverse()) {
    const text = parm !== undefined && parmtype ? `${parm} (${parmtype})` : (parm ?? parmtype);
    rows.push(['parm', `${name}:${text ?? ''}`]);
  }
  return rows;
}

/** Reads the entries of a module's file. Throws a `UserError` if the file is no module. */
type ModinfoReader = (bytes: Buffer) => readonly ModinfoEntry[];

function* describe(
  invocation: Invocation,
  given: string,
  read: ModinfoReader,
): Program<ModinfoEntry[]> {
  const inFolder = posix.resolve(invocation.shell.workingFolder, given);
  const paths = given.includes('/') ? [inFolder] : [inFolder, modulePath(moduleNameOf(given))];
  for (const path of paths) {
    const status = yield* orElse(stat(path), undefined);
    if (status?.type !== 'file') continue;
    // A copied program may have the module's name.
    if (path === inFolder && !/[./]/.test(given)) continue;
    const bytes = yield* readModule(invocation, path, status.size);
    try {
      return [['filename', path], ...rowsOf(read(bytes))];
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new CommandError(`ERROR: could not get modinfo from '${given}': ${error.message}`);
    }
  }
  throw new CommandError(`ERROR: Module ${given} not found.`);
}

export const modinfoCommand = (read: ModinfoReader): Command => ({
  summary: 'Describe a module and its parameters',
  usage: '[-F FIELD] {MODULE | FILE}...',
  flags: 'F:',
  completes: 'modules',
  run(invocation) {
    const field = invocation.flags.get('F');
    return forEachOperand(invocation, invocation.operands, function* (given) {
      const rows = (yield* describe(invocation, given, read))
        .filter(([key]) => field === undefined || key === field)
        .map(([key, value]) => (field === undefined ? `${`${key}:`.padEnd(15)} ${value}` : value));
      yield* printLines(invocation.stdout, rows);
    });
  },
});
