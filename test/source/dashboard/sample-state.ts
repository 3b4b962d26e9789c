import type { LockStatistics } from '../../../kernel/guest/index.js';
import { type DashboardState, Store } from '../../../source/dashboard/store.js';
import { initialState, type LogEntry } from '../../../source/session/state.js';

export const BLOCK = [
  '                   my-riscv-vm',
  '        .-.        -----------',
  '       (.. |       Kernel: 6.8.0',
  '       \x1b[33m<>\x1b[0m  |       CPU:    rv64imafdc',
  '      / --- \\      CPUs:   4 / 4',
  '     ( |   | )     Mem:    900 MB / 970 MB',
  '   |\\\\_)__(_//|    Procs:  60',
  '  <__)------(__>   Uptime: 0 mins',
  '',
].join('\n');

const counts = {
  taken: 8112,
  contended: 3001,
  wait: { count: 3001, total: 3001 * 41_000, max: 310_000 },
  hold: { count: 8112, total: 8112 * 2200, max: 1_600_000 },
};

export const LOCK: LockStatistics = {
  name: 'kfetch_lock',
  kind: 'mutex',
  ...counts,
  holders: [71],
  waiters: [72, 74],
  sites: [
    {
      function: 'kfetch_read',
      at: { file: '/hw3/kfetch_mod.c', line: 88, text: '\tmutex_lock(&kfetch_lock);' },
      ...counts,
    },
    {
      function: 'kfetch_write',
      ...counts,
      taken: 2,
      contended: 0,
      wait: { count: 0, total: 0, max: 0 },
    },
  ],
};

export function cpus(count: number) {
  return Array.from({ length: count }, (_, hart) => ({
    user: 0.02 * hart,
    kernel: 0.004 + 0.11 * hart,
    online: true,
    history: Array.from({ length: 60 }, (_, age) => (((age * 7) % 10) / 10) * 0.12 * hart),
  }));
}

export const LOG: LogEntry[] = Array.from({ length: 40 }, (_, index) => ({
  time: index * 31e6,
  level: 6,
  text: `line ${index}`,
}));

/** A store that holds a healthy running session, but for `changes`. */
export function sampleStore(changes: Partial<DashboardState> = {}, log = LOG): Store {
  const store = new Store(initialState(4));
  store.apply({
    changes: {
      label: 'kfetch_mod.c',
      folder: '/hw3',
      kernelTitle: 'Linux 6.8.0',
      watching: true,
      driver: 'loaded',
      loads: 4,
      reloadSeconds: 0.41,
      build: { ok: true, diagnostics: [] },
      reading: { text: BLOCK, returned: 312 },
      cpus: cpus(4),
      rates: { read: 2140, busy: 0, failed: 0 },
      locks: [LOCK],
      ...changes,
    },
    log,
  });
  return store;
}
