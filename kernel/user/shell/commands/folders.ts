/** Commands that move among folders, make them and remove files. */
import { posix } from 'node:path';
import type { Program } from '../../../guest/program.js';
import * as files from '../../files.js';
import * as sys from '../../system-calls.js';
import { type Command, CommandError, explaining, forEachOperand, UsageError } from '../command.js';
import { printLines } from '../streams.js';

export const cd: Command = {
  summary: 'Change the working folder; - goes back',
  usage: '[-P] [FOLDER | -]',
  flags: 'P',
  completes: 'folders',
  *run({ flags, operands: [given = '/', extra], shell, stdout }) {
    if (extra !== undefined) throw new UsageError('too many arguments');
    // As in other shells, `..` undoes the last step, even if that was through a link.
    const logical = posix.resolve(
      shell.workingFolder,
      given === '-' ? shell.previousFolder : given,
    );
    const error = yield* sys.attempt(
      files.chdir(flags.has('P') && given !== '-' ? given : logical),
    );
    if (error) throw new CommandError(`can't cd to ${given}: ${error.message}`, 2);
    shell.previousFolder = shell.workingFolder;
    shell.workingFolder = flags.has('P') ? yield* files.getcwd() : logical;
    if (given === '-') yield* printLines(stdout, [shell.workingFolder]);
  },
};

export const pwd: Command = {
  summary: 'Print the working folder; -P without links',
  usage: '[-P]',
  flags: 'P',
  *run({ flags, shell, stdout }) {
    yield* printLines(stdout, [flags.has('P') ? yield* files.getcwd() : shell.workingFolder]);
  },
};

function* ensureFolder(path: string): Program<void> {
  if ((yield* sys.orElse(files.stat(path), undefined))?.type !== 'folder') yield* sys.mkdir(path);
}

export const mkdir: Command = {
  summary: 'Make folders; -p with those above them',
  usage: '[-p] FOLDER...',
  flags: 'p',
  completes: 'folders',
  run(invocation) {
    return forEachOperand(invocation, invocation.operands, function* (given) {
      const withParents = invocation.flags.has('p');
      const steps = withParents ? [...given.matchAll(/[^/](?=\/+[^/])/g)] : [];
      for (const path of [...steps.map(({ index }) => given.slice(0, index + 1)), given]) {
        const make = withParents ? ensureFolder : sys.mkdir;
        yield* explaining(`can't create directory '${path}'`, make(path));
      }
    });
  },
};

export const rmdir: Command = {
  summary: 'Remove empty folders',
  usage: 'FOLDER...',
  flags: '',
  completes: 'folders',
  run: (invocation) =>
    forEachOperand(invocation, invocation.operands, (path) =>
      explaining(`'${path}'`, files.rmdir(path)),
    ),
};

export const rm: Command = {
  summary: 'Remove files; -r with folders',
  usage: '[-frR] FILE...',
  flags: 'frR',
  *run(invocation) {
    const { flags, operands } = invocation;
    function* remove(path: string): Program<number | void> {
      if (/(^|\/)\.\.?\/*$/.test(path)) throw new CommandError("can't remove '.' or '..'");
      const what = `can't remove '${path}'`;
      const status = yield* sys.attempt(files.lstat(path));
      if (status instanceof sys.SystemCallError) {
        if (status.code === 'ENOENT' && flags.has('f')) return;
        throw new CommandError(`${what}: ${status.message}`);
      }
      if (status.type !== 'folder') return yield* explaining(what, sys.unlink(path));
      if (!flags.has('r') && !flags.has('R')) throw new CommandError(`'${path}' is a directory`);
      const entries = yield* explaining(what, files.readFolder(path));
      const inside = entries.map(({ name }) => files.joinPath(path, name));
      const failure = inside.length > 0 && (yield* forEachOperand(invocation, inside, remove));
      return failure || (yield* explaining(what, files.rmdir(path)));
    }
    if (operands.length > 0 || !flags.has('f'))
      return yield* forEachOperand(invocation, operands, remove);
    return 0;
  },
};
