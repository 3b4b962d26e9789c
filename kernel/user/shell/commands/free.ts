import { readFile } from '../../system-calls.js';
import { type Command, explaining } from '../command.js';
import { humanSize } from '../numbers.js';
import { printLines } from '../streams.js';

const UNITS = { b: 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const HEADINGS = ['total', 'used', 'free', 'shared', 'buff/cache', 'available'];

/** A column is one narrower than in procps, so that a row fits the dashboard at 80 columns. */
const row = (name: string, cells: readonly string[]): string =>
  name.padEnd(7) + cells.map((cell) => cell.padStart(11)).join('');

export const free: Command = {
  summary: 'Show how much memory is used, in KiB',
  usage: '[-bkmgh]',
  flags: 'bkmgh',
  *run({ flags, stdout }) {
    const text = String(yield* explaining('/proc/meminfo', readFile('/proc/meminfo')));
    const bytesOf = (name: string): number =>
      1024 * Number(new RegExp(`^${name}: +(\\d+)`, 'm').exec(text)?.[1] ?? 0);
    const [, unit = UNITS.k] = Object.entries(UNITS).find(([flag]) => flags.has(flag)) ?? [];
    const show = (bytes: number): string =>
      flags.has('h') ? humanSize(bytes) : String(Math.round(bytes / unit));
    const [total, unused] = [bytesOf('MemTotal'), bytesOf('MemFree')];
    const cache = bytesOf('Buffers') + bytesOf('Cached') + bytesOf('SReclaimable');
    const memory = [
      total,
      total - unused - cache,
      unused,
      bytesOf('Shmem'),
      cache,
      bytesOf('MemAvailable'),
    ];
    const [swap, unusedSwap] = [bytesOf('SwapTotal'), bytesOf('SwapFree')];
    yield* printLines(stdout, [
      row('', HEADINGS),
      row('Mem:', memory.map(show)),
      row('Swap:', [swap, swap - unusedSwap, unusedSwap].map(show)),
    ]);
  },
};
