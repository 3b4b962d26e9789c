import * as sys from '../../system-calls.js';
import { type Command, CommandError, explaining, forEachOperand, UsageError } from '../command.js';
import { printLines } from '../streams.js';

/** The `MS_` flags. Any other option is for the file system. */
const OPTION_FLAGS = new Map(
  Object.entries({
    defaults: 0,
    rw: 0,
    ro: 1,
    nosuid: 2,
    nodev: 4,
    noexec: 8,
    remount: 32,
    bind: 4096,
  }),
);

export const mount: Command = {
  summary: 'Mount a file system, such as tracefs, or list them',
  usage: '[-t TYPE] [-o OPTION,...] [SOURCE FOLDER]',
  flags: 't:o:',
  joiners: { o: ',' },
  *run({ flags, operands, stdout }) {
    const type = flags.get('t');
    if (operands.length === 0) {
      const table = String(yield* explaining('/proc/mounts', sys.readFile('/proc/mounts')));
      const rows = [...table.matchAll(/^(\S+) (\S+) (\S+) (\S+)/gm)]
        .filter((row) => type === undefined || row[3] === type)
        .map(
          ([, source, folder, kind, options]) => `${source} on ${folder} type ${kind} (${options})`,
        );
      return yield* printLines(stdout, rows);
    }
    const options = flags.get('o')?.split(',') ?? [];
    const [source = '', folder = options.includes('remount') ? source : undefined, extra] =
      operands;
    if (folder === undefined) throw new UsageError('missing operand');
    if (extra !== undefined) throw new UsageError(`extra operand '${extra}'`);
    if (type === undefined && !options.includes('bind') && !options.includes('remount')) {
      throw new UsageError('missing -t TYPE; /proc/filesystems lists the types');
    }
    const bits = options.reduce((all, option) => all | (OPTION_FLAGS.get(option) ?? 0), 0);
    const data = options.filter((option) => !OPTION_FLAGS.has(option)).join(',');
    const error = yield* sys.attempt(sys.mount(source, folder, type ?? '', bits, data));
    if (!error) return;
    const hint =
      error.code === 'ENODEV' ? ` (this kernel has no ${type}; see /proc/filesystems)` : '';
    throw new CommandError(`mounting ${source} on ${folder} failed: ${error.message}${hint}`, 255);
  },
};

export const umount: Command = {
  summary: 'Unmount file systems',
  usage: 'FOLDER...',
  flags: '',
  completes: 'folders',
  run: (invocation) =>
    forEachOperand(invocation, invocation.operands, (folder) =>
      explaining(`can't unmount ${folder}`, sys.umount(folder)),
    ),
};
