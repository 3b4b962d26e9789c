/** The interface of `/dev/kfetch`, as the course defines it. */
import type { ModuleImage } from '../../kernel/guest/driver.js';

export const KFETCH_PATH = '/dev/kfetch';

export const DRIVER_NAMES = { stem: 'kfetch_mod', word: 'kfetch' };

/** Whether a node in /dev looks like a misnamed /dev/kfetch. */
export const isLikeKfetch = (name: string): boolean => /fetch/i.test(name);

/** The two cures for a driver that loads without /dev/kfetch. */
export const RENAME_NODE =
  'Rename the node: the name given to device_create(), or in the miscdevice, must be exactly "kfetch".';
export const CREATE_NODE =
  'A kfetch driver makes its own node: with class_create() and device_create(), or with misc_register(), under the name "kfetch".';

/** Every field selected; also the mask after loading. */
export const FULL_MASK = 63;

/** The length of the one read that the course's client makes. */
export const CLIENT_READ_LENGTH = 1023;

export interface KfetchField {
  /** The label in the output, without its colon. */
  readonly label: string;
  readonly bit: number;
  /** The client's flag. */
  readonly flag: string;
  readonly description: string;
}

/** In the order shown. */
export const KFETCH_FIELDS: readonly KfetchField[] = [
  { label: 'Kernel', bit: 1, flag: 'r', description: 'the kernel release' },
  { label: 'CPU', bit: 4, flag: 'c', description: 'the CPU model name' },
  { label: 'CPUs', bit: 2, flag: 'n', description: 'the number of CPUs, online and total' },
  { label: 'Mem', bit: 8, flag: 'm', description: 'free and total memory' },
  { label: 'Procs', bit: 32, flag: 'p', description: 'the number of processes' },
  { label: 'Uptime', bit: 16, flag: 'u', description: 'the minutes since boot' },
];

/** A string or a symbol that starts with the word, or a description that has it. */
const MENTION = /[\0'"`](\/dev\/)?kfetch\w*[\0'"`\\]|\0description=[^\0]*kfetch(?!-tui)/i;

/** Whether a module without /dev/kfetch is a kfetch driver that failed to make it, or some other. */
export function isMeantAsKfetch({ name, bytes }: ModuleImage): boolean {
  const text = (): string =>
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  return /kfetch/i.test(name) || MENTION.test(text());
}
