import type { Command } from '../command.js';
import { cat } from './cat.js';
import { dd } from './dd.js';
import { dmesg } from './dmesg.js';
import { echo } from './echo.js';
import { cd, mkdir, pwd, rm, rmdir } from './folders.js';
import { free } from './free.js';
import { grep } from './grep.js';
import { head, tail } from './head-tail.js';
import { helpFor } from './help.js';
import { hexdump } from './hexdump.js';
import { kfetch } from './kfetch.js';
import { ls } from './ls.js';
import { modinfo } from './modinfo.js';
import { insmod, lsmod, rmmod } from './modules.js';
import { mount, umount } from './mount.js';
import { chmod, mknod, readlink } from './nodes.js';
import { jobs, kill, ps, wait } from './processes.js';
import { fail, sleep, succeed } from './status.js';
import { hostname, uname } from './system-name.js';
import { wc } from './wc.js';

/** The shell's own commands, by name. Any other name is a program in the guest. */
export const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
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
    help: helpFor(() => COMMANDS),
    hexdump,
    hostname,
    insmod,
    jobs,
    kfetch,
    kill,
    ls,
    lsmod,
    mkdir,
    mknod,
    modinfo,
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
  }),
);
