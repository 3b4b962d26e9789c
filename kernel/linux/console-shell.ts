/** Runs the user's `/init`, and then their shell, on the serial console. */
import type { TerminalSize } from '../guest/index.js';
import type { Program } from '../guest/program.js';
import { O_NOCTTY, O_RDWR, STDERR, STDIN, STDOUT } from '../user/abi.js';
import * as sys from '../user/system-calls.js';
import { MOUNT_POINTS } from './boot/initramfs.js';

const CONSOLE = '/dev/ttyS0';
const [INIT, SHELL] = ['/init', '/bin/sh'];
const ENVIRONMENT = ['HOME=/', 'TERM=xterm', 'PATH=/sbin:/usr/sbin:/bin:/usr/bin'];

const Ioctl = { TIOCSCTTY: 0x540e, TIOCSWINSZ: 0x5414, TIOCVHANGUP: 0x5437 } as const;
const STEAL = 1;
/** SIGINT, SIGQUIT and SIGTSTP. They reach the session's leader too, unless a shell has job control. */
const KEYBOARD_SIGNALS = [2, 3, 20];
const CLONE_NEWNS = 0x2_0000;
const MNT_DETACH = 2;

const withConsole = (use: (fd: number) => Program<unknown>): Program<unknown> =>
  sys.withFile(CONSOLE, O_RDWR | O_NOCTTY, use);

export function resizeConsole({ columns, rows }: TerminalSize): Program<unknown> {
  const winsize = new Uint8Array(Uint16Array.of(rows, columns, 0, 0).buffer);
  return withConsole((fd) => sys.systemCall('ioctl', [fd, Ioctl.TIOCSWINSZ, winsize]));
}

/** Ends all that runs on the console, in whatever session. */
export const hangUpConsole = (): Program<unknown> =>
  withConsole((fd) => sys.systemCall('ioctl', [fd, Ioctl.TIOCVHANGUP, 0]));

function* become(path: string): Program<void> {
  if (path === INIT) {
    // It expects to do its own mounting, so it gets a view of the files without ours.
    yield* sys.systemCall('unshare', [CLONE_NEWNS]);
    for (const folder of MOUNT_POINTS) yield* sys.systemCall('umount2', [folder, MNT_DETACH]);
  }
  const error = yield* sys.attempt(sys.execve(path, [path], ENVIRONMENT));
  if (!error || (path === INIT && error.code === 'ENOENT')) return;
  const advice = 'The initramfs needs a static RISC-V shell, such as BusyBox.';
  yield* sys.writeAll(STDERR, `Cannot run ${path}: ${error.message}. ${advice}\n`);
}

/**
 * Leads a session on the console while a child runs the program. As under the kernel's own start,
 * that child leads no group, so its `setsid` does not fork and return at once.
 */
function* session(path: string): Program<void> {
  yield* sys.systemCall('setsid');
  const fd = yield* sys.open(CONSOLE, O_RDWR | O_NOCTTY);
  yield* sys.systemCall('ioctl', [fd, Ioctl.TIOCSCTTY, STEAL]);
  for (const standard of [STDIN, STDOUT, STDERR]) yield* sys.dup(fd, standard);
  yield* sys.close(fd);
  const child = yield* sys.fork(become(path));
  for (const signal of KEYBOARD_SIGNALS) yield* sys.ignoreSignal(signal);
  yield* sys.wait(child);
}

export function* consoleShell(size: () => TerminalSize): Program<void> {
  // While this stays open, the console keeps its size and no typed key is lost.
  yield* withConsole(function* (): Program<void> {
    yield* resizeConsole(size());
    yield* sys.wait(yield* sys.fork(session(INIT)));
    for (;;) {
      yield* sys.wait(yield* sys.fork(session(SHELL)));
      yield* withConsole(function* (fd) {
        yield* sys.writeAll(fd, '\nThe shell has ended. Press Enter for another.\n');
        yield* sys.read(fd, 4096);
      });
    }
  });
}
