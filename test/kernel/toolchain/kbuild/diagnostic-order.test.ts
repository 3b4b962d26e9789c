import { expect, test } from 'vitest';
import { inReadingOrder } from '../../../../kernel/toolchain/kbuild/diagnostic-order.js';

const said = (severity, message: string, line: number) => ({
  severity,
  message,
  at: { file: '/home/a.c', line },
});

test('errors come first, notes stay with their message, and equal warnings fold', () => {
  const ordered = inReadingOrder([
    said('warning', 'ignored result', 1),
    said('note', 'declared here', 9),
    said('error', 'undeclared', 2),
    said('note', 'declared here', 9),
    said('warning', 'unused', 3),
    said('warning', 'ignored result', 4),
    said('note', 'declared here', 9),
    said('warning', 'ignored result', 5),
    said('warning', 'unused', 3),
    said('error', 'undeclared', 6),
  ]);
  expect(ordered.map(({ message, at }) => `${at!.line} ${message}`)).toEqual([
    '2 undeclared',
    '9 declared here',
    '6 undeclared',
    '1 ignored result\nThe same warning comes 2 more times: a.c:4, a.c:5.',
    '9 declared here',
    '3 unused',
  ]);
});
