import { expect, it } from 'vitest';
import { skipNotes } from './skip-reporter.js';

it('names what a missing program leaves untested, and its package', () => {
  const notes = skipNotes(40, (name) => !['qemu-system-riscv64', 'bwrap'].includes(name));
  expect(notes).toContain('  every comparison with QEMU (needs qemu-system-riscv64)');
  expect(notes).toContain('  sudo apt-get install qemu-system-misc bubblewrap');
});

it('says so if nothing was skipped', () => {
  expect(skipNotes(0, () => true)[0]).toBe('No test was skipped.');
});
