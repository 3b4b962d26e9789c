import { expect, it } from 'vitest';
import { applyEdit, type Edit } from '../../../source/text/line-editor.js';

it.each<[string, Edit, string]>([
  ['ab|c', { insert: 'x' }, 'abx|c'],
  ['|', { insert: 'a\x1b[2Jb\u202e\n' }, 'ab |'],
  ['a|', { insert: 'x'.repeat(4095) }, 'a|'],
  ['a😀|', { move: 'left' }, 'a|😀'],
  ['|e\u0301x', { move: 'right' }, 'e\u0301|x'],
  ['ae\u0301|', { erase: 'left' }, 'a|'],
  ['|a', { erase: 'left' }, '|a'],
  ['a|', { erase: 'right' }, 'a|'],
  ['cat /dev/x  |y', { erase: 'word-left' }, 'cat |y'],
  ['a|  bc d', { move: 'word-right' }, 'a  bc| d'],
  ['a b|c', { move: 'start' }, '|a bc'],
  ['a b|c d', { erase: 'end' }, 'a b|'],
])('edits %j', (from, edit, to) => {
  const [before = '', after = ''] = from.split('|');
  const edited = applyEdit({ before, after }, edit);
  expect(`${edited.before}|${edited.after}`).toBe(to);
});
