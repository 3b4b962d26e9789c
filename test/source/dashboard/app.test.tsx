import { cleanup, render } from 'ink-testing-library';
import { afterEach, describe, expect, it, vi } from 'vitest';
import type { Effect } from '../../../source/dashboard/actions.js';
import { App } from '../../../source/dashboard/app.js';
import { LOG_LIMIT } from '../../../source/session/state.js';
import { sampleStore } from './sample-state.js';

afterEach(cleanup);

const KEYS = { up: '\x1b[A', home: '\x1b[H', end: '\x1b[F', shiftTab: '\x1b[Z', escape: '\x1b' };

function open() {
  const store = sampleStore();
  const [onCommand, onTerminalAction] = [vi.fn(), vi.fn()];
  const onEffect = (effect: Effect) =>
    'session' in effect
      ? onCommand(effect.session)
      : 'terminal' in effect && onTerminalAction(effect.terminal);
  const { stdin, lastFrame } = render(<App {...{ store, onEffect }} colour={false} />);
  const shows = (text: string) =>
    vi.waitFor(() => expect(lastFrame()).toContain(text), { timeout: 20_000 });
  const commands = () => onCommand.mock.calls.map(([{ type, bit }]) => bit ?? type);
  return { store, press: stdin.write, lastFrame, shows, commands, onTerminalAction };
}

describe('the keys', () => {
  it("toggle the client's bits, by flag and by number, also when they arrive together", () => {
    const { press, commands } = open();
    press('rcnmpu');
    press('123456');
    expect(commands()).toEqual([1, 4, 2, 8, 32, 16, 1, 4, 2, 8, 32, 16]);
  });

  it('steer the session and the terminal', () => {
    const { press, commands, onTerminalAction } = open();
    for (const key of 'a+-f Rq\x03\x0c') press(key);
    expect(commands()).toEqual([
      'toggle-all',
      'more-readers',
      'fewer-readers',
      'flood',
      'pause',
      'reload',
    ]);
    expect(onTerminalAction.mock.calls.flat()).toEqual(['quit', 'quit', 'redraw']);
  });

  it('ignore sequences that only look like keys', () => {
    const { press, commands } = open();
    for (const sequence of ['\x1b[12;34R', '\x1b[15~', '\x1bOR', '\x1bc', '\x1b[<2;16;12M'])
      press(sequence);
    expect(commands()).toEqual([]);
  });

  it('toggle the field under a click, once', () => {
    const { press, commands, lastFrame } = open();
    const rows = lastFrame()!.split('\n');
    const row = rows.findIndex((text) => text.includes('[m]'));
    for (const label of ['[m]', 'Uptime', 'mask']) {
      const report = `\x1b[<0;${rows[row]!.indexOf(label) + 1};${row + 1}`;
      press(`${report}M${report}m`);
    }
    press(`\x1b[<0;5;${row}M`);
    expect(commands()).toEqual([8, 16]);
  });

  it('go through the views and the help', async () => {
    const { press, shows } = open();
    for (const [key, text] of [
      ['\t', '[Locks]'],
      ['\t', '[Log]'],
      ['?', 'Help'],
      [KEYS.escape, '[Log]'],
      ['\t', '[Build]'],
      ['\t', '[Checks]'],
      [KEYS.escape, 'mask 0b'],
      [KEYS.shiftTab, '[Devices]'],
      [KEYS.shiftTab, '[Checks]'],
    ] as const) {
      press(key);
      await shows(text);
    }
  });
});

describe('the log', () => {
  it('stands still while scrolled, and follows again at its end', async () => {
    const { store, press, shows, lastFrame } = open();
    press(KEYS.up + KEYS.up);
    await shows('2 newer lines');
    store.apply({ changes: {}, log: [{ note: 'reload 4' }] });
    await shows('3 newer lines');
    expect(lastFrame()).toMatch(/line 37 +│\n╰/);
    press(KEYS.home);
    await shows('line 0 ');
    expect(lastFrame()).toContain('line 4 ');
    press(KEYS.end);
    await shows('reload 4');
  });

  it('keeps only its newest entries', () => {
    const store = sampleStore({}, Array(LOG_LIMIT + 5).fill({ note: 'note' }));
    expect(store.getState().log).toMatchObject({ dropped: 5, entries: { length: LOG_LIMIT } });
  });
});
