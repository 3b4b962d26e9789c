/** /proc, in Linux's formats. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { CPU_MODEL } from '../../../machine/device-tree.js';
import { MAJOR, MINOR } from '../../drivers/api/fs.js';
import type { Kernel } from '../kernel.js';
import type { Task, TaskState } from '../process/task.js';
import { fixedFolder, type Folder, GeneratedFile, GeneratedFolder, Link } from './nodes.js';

export const HOSTNAME_BYTES = 64;
/** /proc/stat counts in hundredths of a second. */
const TICK = 10e6;

const STATES: Readonly<Record<TaskState, string>> = {
  runnable: 'R (running)',
  sleeping: 'S (sleeping)',
  blocked: 'D (disk sleep)',
  zombie: 'Z (zombie)',
};

/** A file of these lines. */
export const linesFile = (lines: () => readonly (string | number)[]): GeneratedFile =>
  new GeneratedFile(() =>
    lines()
      .map((line) => `${line}\n`)
      .join(''),
  );

const kilobytes = (pages: number): string => `${String((pages * PAGE_SIZE) / 1024).padStart(8)} kB`;

function meminfo({ pages, heap }: Kernel): string[] {
  const { totalPages, freePages } = pages;
  const rows = {
    MemTotal: totalPages,
    MemFree: freePages,
    MemAvailable: freePages,
    Slab: heap.slabs.size,
  };
  return Object.entries(rows).map(([name, count]) => `${name}:`.padEnd(16) + kilobytes(count));
}

function stat({ machine, scheduler, tasks }: Kernel): string[] {
  const row = (name: string, harts: typeof machine.harts): string => {
    const times = harts.map((hart) => machine.timesOf(hart));
    const ticks = (key: 'user' | 'supervisor' | 'idle'): number =>
      Math.floor(times.reduce((sum, each) => sum + each[key], 0) / TICK);
    return `${name} ${ticks('user')} 0 ${ticks('supervisor')} ${ticks('idle')} 0 0 0 0 0 0`;
  };
  return [
    row('cpu ', machine.harts),
    ...scheduler.onlineCpus.map(({ hart }) => row(`cpu${hart.id}`, [hart])),
    `ctxt ${scheduler.contextSwitches}`,
    `processes ${tasks.created}`,
    `procs_running ${tasks.all.filter(({ state }) => state === 'runnable').length}`,
  ];
}

function uptime({ machine, now }: Kernel): string {
  const idle = machine.harts.reduce((sum, hart) => sum + machine.timesOf(hart).idle, 0);
  return [now, idle].map((time) => (Math.floor(time / TICK) / 100).toFixed(2)).join(' ');
}

function taskFolder(task: Task): Folder {
  const parent = (): number => task.parent?.pid ?? 0;
  return fixedFolder({
    comm: linesFile(() => [task.comm]),
    stat: linesFile(() => [
      `${task.pid} (${task.comm}) ${STATES[task.state][0]} ${parent()} ${task.group}`,
    ]),
    status: linesFile(() => [
      `Name:\t${task.comm}`,
      `State:\t${STATES[task.state]}`,
      `Tgid:\t${task.pid}`,
      `Pid:\t${task.pid}`,
      `PPid:\t${parent()}`,
      ...(task.state === 'zombie' ? [] : [`VmRSS:\t${kilobytes(task.space.residentPages)}`]),
      'Threads:\t1',
    ]),
  });
}

export function procFolder(kernel: Kernel): Folder {
  const { names, charDevices, devices } = kernel;
  const numbered = (number: number, name: string): string =>
    `${String(number).padStart(3)} ${name}`;
  const files = Object.entries({
    cpuinfo: linesFile(() =>
      kernel.scheduler.onlineCpus.map(
        ({ hart: { id } }) =>
          `processor\t: ${id}\nhart\t\t: ${id}\nmmu\t\t: sv39\nuarch\t\t: ${CPU_MODEL}\n`,
      ),
    ),
    devices: linesFile(() => [
      'Character devices:',
      ...charDevices.regions.map(({ first, name }) => numbered(MAJOR(first), name)),
    ]),
    filesystems: linesFile(() => [...kernel.mounts.roots.keys()].map((type) => `nodev\t${type}`)),
    meminfo: linesFile(() => meminfo(kernel)),
    misc: linesFile(() =>
      [...devices.misc.devices.values()].map(({ devt, name }) => numbered(MINOR(devt), name)),
    ),
    modules: linesFile(() =>
      kernel.modules.loaded
        .toReversed()
        .map(
          ({ name, size, useCount, state }) =>
            `${name} ${size} ${useCount} - ${state} 0x0000000000000000`,
        ),
    ),
    mounts: linesFile(() =>
      kernel.mounts.table.map(
        ({ source, place, type }) => `${source} ${place.path} ${type} rw 0 0`,
      ),
    ),
    self: new Link(() => String(kernel.current.pid)),
    stat: linesFile(() => stat(kernel)),
    sys: fixedFolder({
      kernel: fixedFolder({
        hostname: new GeneratedFile(
          () => `${names.nodename}\n`,
          (text) => void (names.nodename = Buffer.from(text).toString('utf8', 0, HOSTNAME_BYTES)),
        ),
        osrelease: linesFile(() => [names.release]),
        ostype: linesFile(() => [names.sysname]),
      }),
    }),
    uptime: linesFile(() => [uptime(kernel)]),
    version: linesFile(() => [kernel.banner]),
  });
  return new GeneratedFolder(() => [
    ...files,
    ...kernel.tasks.all.map((task) => [String(task.pid), taskFolder(task)] as const),
  ]);
}
