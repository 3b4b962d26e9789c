import * as sys from '../../system-calls.js';
import { type Command, explaining } from '../command.js';
import { print } from '../streams.js';

const UNAME_FIELDS = {
  s: 'sysname',
  n: 'nodename',
  r: 'release',
  v: 'version',
  m: 'machine',
} as const;

export const uname: Command = {
  summary: "Print the kernel's names",
  usage: '[-asnrvm]',
  flags: 'asnrvm',
  *run({ flags, stdout }) {
    const names = yield* sys.uname();
    const chosen = Object.entries(UNAME_FIELDS)
      .filter(([flag]) => flags.has(flag) || flags.has('a'))
      .map(([, field]) => names[field]);
    yield* print(stdout, `${chosen.join(' ') || names.sysname}\n`);
  },
};

export const hostname: Command = {
  summary: 'Print or set the hostname',
  usage: '[NAME]',
  flags: '',
  *run({ operands: [name], stdout }) {
    if (name === undefined) yield* print(stdout, `${(yield* sys.uname()).nodename}\n`);
    else yield* explaining('sethostname', sys.sethostname(name));
  },
};
