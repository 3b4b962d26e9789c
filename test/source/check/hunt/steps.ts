/** Steps written as text, for tests that need no guest. */
import type { Step, Subject } from '../../../../kernel/guest/schedule.js';

/**
 * Each is `CLIENT ACTION SUBJECT`, with `shared`, `atomic` or a range such as `4-8` after it. Its
 * line number is its place in the list, from 1.
 */
export function stepsOf(...lines: string[]): Step[] {
  const subjects = new Map<string, Subject>();
  return lines.map((text, index) => {
    const [letter = '', action = '', name = '', detail = ''] = text.split(' ');
    if (!subjects.has(name)) subjects.set(name, { name });
    const site = { function: 'f', at: { file: '/d/driver.c', line: index + 1, text } };
    const common = { client: letter.charCodeAt(0) - 65, action, subject: subjects.get(name), site };
    if (!/read|write|free/.test(action)) return { ...common, mode: detail || 'exclusive' } as Step;
    const [start, end] = detail.includes('-') ? detail.split('-').map(Number) : [0, 4];
    return { ...common, start, end, isAtomic: detail === 'atomic' } as Step;
  });
}
