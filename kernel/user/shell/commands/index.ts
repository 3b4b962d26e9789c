import type { Command } from '../command.js';
import { cat } from './cat.js';
import { dmesg } from './dmesg.js';
import { echo } from './echo.js';
import { kfetch } from './kfetch.js';
import { ls } from './ls.js';
import { insmod, lsmod, rmmod } from './modules.js';
import { fail, sleep, succeed } from './status.js';
import { hostname, uname } from './system-name.js';

/** The shell's own commands, by name. Any other name is a program in the guest's `/`. */
export const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
    cat,
    dmesg,
    echo,
    false: fail,
    hostname,
    insmod,
    kfetch,
    ls,
    lsmod,
    rmmod,
    sleep,
    true: succeed,
    uname,
  }),
);
