import { expect, it } from 'vitest';
import { EMPTY_TRANSCRIPT, extendTranscript } from '../../../source/dashboard/transcript.js';
import { CLEAR } from '../../../source/session/interactive/state.js';
import { plainText, toAnsi } from '../../../source/text/line.js';

const after = (...pieces: string[]) => pieces.reduce(extendTranscript, EMPTY_TRANSCRIPT);

it('joins pieces into lines, and keeps a colour from one to the next', () => {
  const { entries, open } = after('a\x1b[31m', 'b\n', 'c\x1b[0m', 'd');
  expect([...entries, open].map((line) => toAnsi(line, true))).toEqual([
    'a\x1b[31mb\x1b[0m',
    '\x1b[31mc\x1b[0md',
  ]);
});

it('forgets all before a clear', () => {
  expect(after('one\n', `two\n${CLEAR}three\n`).entries.map(plainText)).toEqual(['three']);
});

it('stays within its size, with newlines or without', () => {
  expect(after('x\n'.repeat(2500))).toMatchObject({ dropped: 500, entries: { length: 2000 } });
  const { entries, open } = after('x'.repeat(3000), 'x'.repeat(2000));
  expect([...entries, open].map((line) => plainText(line).length)).toEqual([2048, 2048, 904]);
});
