import { expect, test } from 'vitest';
import { GuestError } from '../../../kernel/guest/index.js';
import { explainBootFailure, MissingOptionsError } from '../../../kernel/linux/boot/failure.js';

const missing = new MissingOptionsError('A step failed', 'CONFIG_KALLSYMS');
const stopped = new GuestError('stopped', 'It stopped');

test.each([
  [missing, 'nothing of note', 'The kernel needs CONFIG_KALLSYMS.'],
  [missing, 'Oops - illegal instruction', 'The kernel needs CONFIG_KALLSYMS.'],
  [missing, 'Out of memory: Killed process 1', 'Raise --memory.'],
  [missing, 'Memory: 900K/8192K available', 'Raise --memory.'],
  [stopped, 'Oops - illegal instruction', 'Build the kernel for no other extension.'],
  [stopped, 'a warning that names task_struct', "boots on QEMU's virt board."],
])('advises after "%s" with the warning "%s"', (error, text, advice) => {
  const { message } = explainBootFailure(error, [{ time: 0, level: 4, text }]);
  expect(message.split('\n')).toEqual([
    `Linux did not boot: ${error.message}`,
    'Its last lines were:',
    `  ${text}`,
    expect.stringContaining(advice),
  ]);
});
