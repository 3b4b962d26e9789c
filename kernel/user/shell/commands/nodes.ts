/** Commands for device nodes, permissions and links. */
import type { Program } from '../../../guest/program.js';
import { S_IFBLK, S_IFCHR, S_IFIFO } from '../../abi.js';
import { Errno } from '../../errno.js';
import * as files from '../../files.js';
import { attempt, SystemCallError } from '../../system-calls.js';
import { type Command, explaining, forEachOperand, UsageError } from '../command.js';
import { applyMode } from '../file-mode.js';
import { parseCount } from '../numbers.js';
import { print } from '../streams.js';

const NODE_TYPES = new Map([
  ['b', S_IFBLK],
  ['c', S_IFCHR],
  ['u', S_IFCHR],
  ['p', S_IFIFO],
]);
const NODE_PERMISSIONS = 0o666;
const [LAST_MAJOR, LAST_MINOR] = [2 ** 12 - 1, 2 ** 20 - 1];
/** Linux's `MAXSYMLINKS`. */
const MAX_LINKS = 40;

export const mknod: Command = {
  summary: 'Make a device node; /proc/devices lists the majors',
  usage: '[-m MODE] FILE {c|b} MAJOR MINOR | FILE p',
  flags: 'm:',
  *run({ flags, operands }) {
    const [path, letter, major = '0', minor = '0'] = operands;
    if (path === undefined || letter === undefined) throw new UsageError('missing operand');
    const type = NODE_TYPES.get(letter);
    if (!type) throw new UsageError(`invalid device type '${letter}'`);
    const expected = type === S_IFIFO ? 2 : 4;
    if (operands.length < expected) throw new UsageError('missing operand');
    if (operands.length > expected) throw new UsageError(`extra operand '${operands[expected]}'`);
    const numbers = [parseCount(major, 0, LAST_MAJOR), parseCount(minor, 0, LAST_MINOR)];
    const given = flags.get('m');
    const mode =
      given === undefined ? undefined : applyMode(given, { mode: NODE_PERMISSIONS, type: 'file' });
    yield* explaining(path, files.mknod(path, type | NODE_PERMISSIONS, ...numbers));
    // The umask limited the mode that `mknod` set.
    if (mode !== undefined) yield* explaining(path, files.chmod(path, mode));
  },
};

export const chmod: Command = {
  summary: 'Change permissions, such as 666 or a+rw',
  usage: 'MODE FILE...',
  // It names no flags, since a mode such as `-x` looks like one.
  run(invocation) {
    const [mode = '', ...paths] = invocation.operands;
    return forEachOperand(invocation, paths, function* (path) {
      const status = yield* explaining(path, files.stat(path));
      yield* explaining(path, files.chmod(path, applyMode(mode, status)));
    });
  },
};

/** The absolute path without links. Only its last name may be missing. */
function* canonical(path: string): Program<string> {
  const names = (path.startsWith('/') ? path : `${yield* files.getcwd()}/${path}`).split('/');
  let trail: string[] = [];
  for (let name, links = 0; (name = names.shift()) !== undefined;) {
    if (name === '..') trail.pop();
    if (/^\.{0,2}$/.test(name)) continue;
    const target = yield* attempt(files.readlink(`/${[...trail, name].join('/')}`));
    if (target instanceof SystemCallError) {
      const isMissingLast = target.code === 'ENOENT' && names.every((rest) => rest === '');
      if (target.code !== 'EINVAL' && !isMissingLast) throw target;
      trail.push(name);
    } else {
      if (++links > MAX_LINKS) throw new SystemCallError('readlinkat', Errno.ELOOP);
      if (target.startsWith('/')) trail = [];
      names.unshift(...target.split('/'));
    }
  }
  return `/${trail.join('/')}`;
}

export const readlink: Command = {
  summary: "Print a link's target; -f follows all links, -v says why not",
  usage: '[-fnv] FILE...',
  flags: 'fnv',
  run(invocation) {
    const { flags, operands, stdout } = invocation;
    return forEachOperand(invocation, operands, function* (path) {
      const finding = flags.has('f') && path !== '' ? canonical(path) : files.readlink(path);
      const target = yield* flags.has('v') ? explaining(path, finding) : attempt(finding);
      if (target instanceof SystemCallError) return 1;
      return yield* print(stdout, flags.has('n') ? target : `${target}\n`);
    });
  },
};
