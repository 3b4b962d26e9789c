import { describe, expect, it, vi } from 'vitest';
import { App } from '../../../source/dashboard/app.js';
import { LOG_LIMIT } from '../../../source/session/state.js';
import { renderInTerminal } from './fake-terminal.js';
import { sampleStore } from './sample-state.js';

const KEYS = { up: '\x1b[A', home: '\x1b[H', end: '\x1b[F' };

function open(changes = {}, size = {}) {
  const store = sampleStore(changes);
  const [onCommand, onConsoleScroll] = [vi.fn(), vi.fn()];
  const app = renderInTerminal(
    <App {...{ store, onCommand, onConsoleScroll }} onChecksView={() => {}} />,
    size,
  );
  const shows = (text: string) =>
    vi.waitFor(async () => expect(await app.screen()).toContain(text), { timeout: 20_000 });
  const commands = () =>
    onCommand.mock.calls.map(([{ type, action, key, text }]) => action ?? key ?? text ?? type);
  return { ...app, store, shows, commands, onConsoleScroll };
}

describe('the keys', () => {
  it("toggle the client's fields, by flag and by number, also when they arrive together", async () => {
    const { press, commands } = open();
    await press('rcnmpu');
    await press('123456');
    expect(commands()).toEqual([...'rcnmpurcnmpu']);
  });

  it('steer the session', async () => {
    const { press, commands } = open();
    await press(...'a+-f R');
    expect(commands()).toEqual([
      'all',
      'more-readers',
      'fewer-readers',
      'flood',
      'pause',
      'reload',
    ]);
  });

  it.each([
    [{ move: 'left' }, ['[D', 'OD']],
    [{ move: 'word-left' }, ['[1;5D', '[1;3D', 'b', 'Od', '\x1b[D']],
    [{ move: 'word-right' }, ['[1;5C', '[1;3C', 'f']],
    [{ move: 'start' }, ['[H', 'OH', '[1~', '[7~']],
    [{ move: 'end' }, ['[F', 'OF', '[4~', '[8~']],
    [{ erase: 'right' }, ['[3~']],
    ['older', ['[A', 'OA']],
  ])('edit a line with %j, as any terminal sends it', async (edit, sequences) => {
    const { press, commands } = open();
    await press(':', ...sequences.map((sequence) => `\x1b${sequence}`));
    expect(commands()).toEqual(['set-visible', ...sequences.map(() => edit)]);
  });

  it('reach the console byte for byte, in order, except for its own', async () => {
    const { press, commands, onConsoleScroll } = open({ hasConsole: true });
    const keys = [
      'é企',
      '\0',
      '\x03',
      '\b',
      '\x7f',
      '\x1b[15~',
      '\x1b[1;6A',
      '\x1b[99~',
      '\x1bx',
      '\r',
    ];
    await press(`!${keys.join('')}\x1b[5;2~\x1b[<65;1;1M\x1df`);
    expect(commands()).toEqual(['set-visible', ...keys, 'set-visible', 'flood']);
    expect(onConsoleScroll.mock.calls.flat()).toEqual([-20, 3]);
  });

  it('may be cut in two by a slow connection', async () => {
    const { stdin, press, commands } = open();
    await press(':');
    for (const piece of ['a\x1b', '[1;', '5Db']) stdin.emit('data', piece);
    expect(commands().slice(1)).toEqual([{ insert: 'a' }, { move: 'word-left' }, { insert: 'b' }]);
  });

  it('ignore sequences that only look like keys', async () => {
    const { press, commands } = open();
    for (const sequence of ['\x1b[12;34R', '\x1b[15~', '\x1bOR', '\x1bc', '\x1b[<2;16;12M'])
      await press(sequence);
    expect(commands()).toEqual([]);
  });

  it('toggle the field under a click, once', async () => {
    const { press, commands, screen } = open();
    const rows = (await screen()).split('\n');
    const row = rows.findIndex((text) => text.includes('[m]'));
    for (const label of ['[m]', 'Uptime', 'mask']) {
      const report = `\x1b[<0;${rows[row]!.indexOf(label) + 1};${row + 1}`;
      await press(`${report}M${report}m`);
    }
    await press(`\x1b[<0;5;${row}M`);
    expect(commands()).toEqual(['m', 'u']);
  });
});

describe('the log', () => {
  it('stands still while scrolled, and follows again at its end', async () => {
    const { store, press, shows, screen } = open();
    await press(KEYS.up + KEYS.up);
    await shows('2 newer lines');
    store.apply({ changes: {}, log: [{ note: 'reload 4' }] });
    await shows('3 newer lines');
    expect(await screen()).toMatch(/line 37 +│\n╰/);
    await press(KEYS.home);
    await shows('line 0 ');
    expect(await screen()).toContain('line 4 ');
    await press(KEYS.end);
    await shows('reload 4');
  });

  it('keeps only its newest entries', () => {
    const store = sampleStore({}, Array(LOG_LIMIT + 5).fill({ note: 'note' }));
    expect(store.getState().log).toMatchObject({ dropped: 5, entries: { length: LOG_LIMIT } });
  });
});

describe('the terminal', () => {
  it.each(['q', '\x03'])('is restored after %j', async (key) => {
    const { press, screen, terminal } = open();
    const modes = async () => {
      await screen();
      const { mouseTrackingMode, wraparoundMode } = terminal.modes;
      return [terminal.buffer.active.type, mouseTrackingMode, wraparoundMode];
    };
    expect(await modes()).toEqual(['alternate', 'vt200', false]);
    await press(key);
    expect(await modes()).toEqual(['normal', 'none', true]);
  });

  it('gets only the rows that changed, and all of them after ctrl-l', async () => {
    const { press, screen, store, terminal, writes } = open();
    await screen();
    writes.length = 0;
    store.apply({ changes: { mask: 1 }, log: [] });
    const whole = await screen();
    expect(writes.join('')).toContain('0b000001');
    expect(writes.join('')).not.toContain('│');
    terminal.write('\x1b[5;5Hnoise from another program');
    await press('\x0c');
    expect(await screen()).toBe(whole);
  });

  it('shows the cursor only where a line is typed', async () => {
    const shell = { prompt: '/ # ', line: { before: 'ls', after: ' -l' }, exits: 0 };
    const { press, screen, store, terminal, writes } = open({ shell });
    const cursor = async () => {
      await screen();
      const output = writes.join('');
      const { cursorX, cursorY } = terminal.buffer.active;
      return output.lastIndexOf('[?25h') > output.lastIndexOf('[?25l') && [cursorX, cursorY];
    };
    expect(await cursor()).toBe(false);
    await press(':');
    expect(await cursor()).toEqual([8, 2]);
    store.apply({ changes: { paused: true }, log: [] });
    expect(await cursor()).toEqual([8, 2]);
    await press('\x1bOP');
    expect(await cursor()).toBe(false);
  });

  it.each(['', ':'])('looks after any resize as if it had started so, after %j', async (key) => {
    const { press, screen, resize } = open();
    await press(key);
    for (const [width, height] of [
      [120, 40],
      [120, 20],
      [60, 30],
      [20, 5],
      [90, 12],
      [80, 24],
      [80, 25],
    ]) {
      resize(width, height);
      const fresh = open({}, { width, height });
      await fresh.press(key);
      expect(await screen()).toBe(await fresh.screen());
      fresh.ink.unmount();
    }
  });
});
