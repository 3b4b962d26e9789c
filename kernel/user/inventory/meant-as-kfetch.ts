import type { ModuleImage } from '../../driver.js';

/** A string or a symbol that starts with the word, or a description that has it. */
const MENTION = /[\0'"`](\/dev\/)?kfetch\w*[\0'"`\\]|\0description=[^\0]*kfetch(?!-tui)/i;

/** Whether a module without /dev/kfetch is a kfetch driver that failed to make it, or some other. */
export function isMeantAsKfetch({ name, bytes }: ModuleImage): boolean {
  const text = (): string =>
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  return /kfetch/i.test(name) || MENTION.test(text());
}
