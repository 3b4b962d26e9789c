/** The tests that need only a frame's text. Those of its layout need a terminal to place the text. */
import { stripVTControlCharacters } from 'node:util';
import { cleanup, render } from 'ink-testing-library';
import { afterEach, describe, expect, it, vi } from 'vitest';
import InkOutput from '../../../scripts/patches/ink-output.js';
import { App } from '../../../source/dashboard/app.js';
import { MODULE_STATES } from './module-states.js';
import { sampleStore } from './sample-state.js';

const KEYS = { shiftTab: '\x1b[Z', escape: '\x1b' };

afterEach(cleanup);

function open(changes = {}) {
  const ignored = { onCommand() {}, onConsoleScroll() {}, onChecksView() {} };
  const { stdin, stdout, frames } = render(<App store={sampleStore(changes)} {...ignored} />);
  Object.assign(stdout, { rows: 24 }).emit('resize');
  // The app also writes the codes that set the terminal's modes, which are no frames.
  const text = () => frames.map(stripVTControlCharacters).findLast(Boolean);
  const shows = (wanted: string) =>
    vi.waitFor(() => expect(text()).toContain(wanted), { timeout: 20_000, interval: 5 });
  return { press: stdin.write, shows, text };
}

it('draws with the patched Ink that ships', async () => {
  const get = vi.spyOn(InkOutput.prototype, 'get');
  await open().shows('mask 0b111111');
  expect(get).toHaveBeenCalled();
  get.mockRestore();
});

describe('the keys', () => {
  it.each(['\x1bOP', '\x1b[11~', '\x1b[[A'])('open the help with F1 as %j', async (f1) => {
    const { press, shows } = open();
    await shows('mask 0b');
    press(f1);
    await shows('this help');
    press('\x1b\x1b');
    await shows('mask 0b');
  });

  it('go through the views and the help', async () => {
    const { press, shows } = open();
    await shows('mask 0b');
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

describe('a kfetch driver without /dev/kfetch', () => {
  it('is told how to make the node', async () => {
    const { shows, text } = open(MODULE_STATES['a kfetch driver without its node']);
    await shows('A kfetch driver makes its own node');
    expect(text()).not.toContain('Rename');
  });

  it('is told to rename a misnamed node, and keeps its Checks view', async () => {
    const { press, shows, text } = open(MODULE_STATES['a kfetch driver with a misnamed node']);
    await shows('There is /dev/kfetch_mod_1 instead. Rename the node');
    expect(text()).toContain('loaded, but no /dev/kfetch');
    press('\t\t\t\t');
    await shows('[Checks]');
  });
});
