import type { Command, ShellState } from '../command.js';
import { cat, head, tail } from './cat-head-tail.js';
import { dd } from './dd.js';
import { dmesg } from './dmesg.js';
import { echo } from './echo.js';
import { cd, mkdir, pwd, rm, rmdir } from './folders.js';
import { free } from './free.js';
import { grep } from './grep.js';
import { help } from './help.js';
import { hexdump } from './hexdump.js';
import { ls } from './ls.js';
import { insmod, lsmod, rmmod } from './modules.js';
import { mount, umount } from './mount.js';
import { chmod, mknod, readlink } from './nodes.js';
import { jobs, kill, ps, wait } from './processes.js';
import { fail, sleep, succeed } from './status.js';
import { hostname, uname } from './system-name.js';
import { wc } from './wc.js';

const STANDARD_COMMANDS = {
  cat,
  cd,
  chmod,
  dd,
  dmesg,
  echo,
  false: fail,
  free,
  grep,
  head,
  help,
  hexdump,
  hostname,
  insmod,
  jobs,
  kill,
  ls,
  lsmod,
  mkdir,
  mknod,
  mount,
  ps,
  pwd,
  readlink,
  rm,
  rmdir,
  rmmod,
  sleep,
  tail,
  true: succeed,
  umount,
  uname,
  wait,
  wc,
};

/** The standard commands with the caller's own, in the order that `help` lists them. */
export const withStandardCommands = (own: Record<string, Command>): ShellState['commands'] =>
  new Map(Object.entries({ ...STANDARD_COMMANDS, ...own }).sort(([a], [b]) => (a < b ? -1 : 1)));
