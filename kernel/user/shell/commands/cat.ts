import { O_RDONLY, S_IFMT, S_IFREG } from '../../abi.js';
import { fstat } from '../../files.js';
import type { Program } from '../../program.js';
import { close, open, read } from '../../system-calls.js';
import { type Command, CommandError, explaining, forEachOperand } from '../command.js';
import { print, type Sink } from '../streams.js';

const READ_BYTES = 16 * 1024;
/** A device whose read never returns 0 would print for ever. */
const DEVICE_LIMIT_KIB = 64;

function* copy(fd: number, path: string, stdout: Sink): Program<void> {
  const isFile = ((yield* fstat(fd)).mode & S_IFMT) === S_IFREG;
  for (let total = 0; isFile || total < DEVICE_LIMIT_KIB * 1024;) {
    const bytes = yield* explaining('read error', read(fd, READ_BYTES));
    if (bytes.length === 0) return;
    yield* print(stdout, bytes);
    total += bytes.length;
  }
  throw new CommandError(
    `${path}: stopped after ${DEVICE_LIMIT_KIB} KiB with no end of file; a read at the end must return 0`,
  );
}

export const cat: Command = {
  summary: 'Print files',
  usage: '[FILE]...',
  flags: '',
  run(invocation) {
    const { operands, stdin, stdout } = invocation;
    return forEachOperand(invocation, operands.length > 0 ? operands : ['-'], function* (path) {
      if (path === '-')
        return yield* copy(typeof stdin === 'number' ? stdin : 0, 'standard input', stdout);
      const fd = yield* explaining(`can't open '${path}'`, open(path, O_RDONLY));
      try {
        yield* copy(fd, path, stdout);
      } finally {
        yield* close(fd);
      }
    });
  },
};
