import { EventEmitter } from 'node:events';
import { describe, expect, it } from 'vitest';
import Compositor from '../../../source/dashboard/compositor.js';
import { Terminal } from '../../../source/dashboard/terminal.js';

function enteredTerminal() {
  const writes: string[] = [];
  const output = Object.assign(new EventEmitter(), {
    columns: 10,
    rows: 3,
    write: (text: string) => writes.push(text),
  });
  const terminal = new Terminal({ setRawMode() {} } as never, output as never);
  terminal.enter();
  terminal.write('one\ntwo\nthree');
  writes.length = 0;
  return { terminal, output, writes };
}

describe('the terminal', () => {
  it('gets only the rows that changed', () => {
    const { terminal, writes } = enteredTerminal();
    terminal.write('one\ntwo\nthree');
    terminal.write('one\n2\nthree');
    expect(writes).toEqual(['\x1b[?2026h\x1b[2H\x1b[2K2\x1b[?2026l']);
  });

  it('is drawn anew after a resize, with no row below its last', () => {
    const { output, writes } = enteredTerminal();
    output.rows = 2;
    output.emit('resize');
    expect(writes.join('')).toMatch(/2J.*one.*two/);
    expect(writes.join('')).not.toContain('three');
  });
});

describe('the compositor', () => {
  it('puts each line of a block at its column and row', () => {
    const compositor = new Compositor({ height: 2 });
    compositor.write(0, 0, 'a\nb', { transformers: [] });
    compositor.write(4, 1, '.\n.', { transformers: [(_, index) => `row ${index}`] });
    expect(compositor.get()).toEqual({ output: '\x1b[1Ga\n\x1b[1Gb\x1b[5Grow 0', height: 2 });
  });
});
