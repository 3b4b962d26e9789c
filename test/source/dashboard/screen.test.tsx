import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { cleanup, render } from 'ink-testing-library';
import stringWidth from 'string-width';
import { afterEach, describe, expect, it } from 'vitest';
import { ColourContext } from '../../../source/dashboard/lines.js';
import { Screen } from '../../../source/dashboard/screen.js';
import { FIRST_VIEW, VIEWS, type ViewState } from '../../../source/dashboard/view-state.js';
import type { SessionState } from '../../../source/session/state.js';
import { BRIGHTNESS, LAMP, LAMP_FILES, MODULE_STATES, NODE } from './module-states.js';
import { sampleStore } from './sample-state.js';
import { STATES as KFETCH_STATES } from './states.js';

const STATES: Record<string, Partial<SessionState>> = {
  ...KFETCH_STATES,
  ...MODULE_STATES,
  'in a folder': {
    ...MODULE_STATES['a module'],
    listing: { path: LAMP.path, entries: LAMP_FILES },
    preview: { path: BRIGHTNESS.path, bytes: Buffer.from('70\n'), ending: 'end' },
    outcome: { text: 'write refused: Invalid argument (EINVAL)', failed: true },
  },
};
const OVERVIEWS = Object.keys({ ...KFETCH_STATES, ...MODULE_STATES });

afterEach(cleanup);

function frame(
  name: string,
  view: Partial<ViewState> = {},
  width = 80,
  height = 24,
  colour = false,
) {
  const store = sampleStore(STATES[name]);
  const shell = { prompt: '/dev # ', line: { before: 'cat la', after: '' }, exits: 0 };
  store.apply({ changes: { shell }, log: [], shellText: `/ # ls\n${'lamp\t'.repeat(12)}\n` });
  store.setConsole({ rows: [['~ # top']], scrolledBack: 0 });
  const state = store.getState();
  const { lastFrame } = render(
    <ColourContext value={colour}>
      <Screen state={state} viewState={{ ...FIRST_VIEW, ...view }} width={width} height={height} />
    </ColourContext>,
  );
  return `\n${lastFrame()}\n`;
}

describe('the screen', () => {
  it.each(OVERVIEWS)('shows the overview: %s', (name) => {
    expect(frame(name)).toMatchSnapshot();
  });

  it.each([
    ['Locks', 'running'],
    ['Log', 'running'],
    ['Build', 'running'],
    ['Build', 'build failed'],
    ['Build', 'crashed'],
    ['Devices', 'a module'],
    ['Shell', 'a module'],
    ['Console', 'running'],
  ] as const)('shows the %s view: %s', (view, name) => {
    expect(frame(name, { view })).toMatchSnapshot();
  });

  it('shows a folder with a refused write and the next, and an open file', () => {
    const place = { folder: LAMP.path, index: 1 };
    const prompt = { entry: BRIGHTNESS, line: { before: '5', after: '' } };
    expect(
      frame('in a folder', { view: 'Devices', place, prompt, showsOutcome: true }),
    ).toMatchSnapshot();
    const opened = { entry: NODE, from: 'Overview' } as const;
    expect(
      frame('a module with locks and readers', { view: 'Devices', opened, offset: 3 }),
    ).toMatchSnapshot();
  });

  it('shows all of the help at 80×24', () => {
    const help = frame('running', { help: true });
    expect(help).not.toMatch(/lines \d+-\d+ of/);
    expect(help).toMatchSnapshot();
  });

  it.each([
    [100, 36],
    [60, 18],
    [30, 8],
  ])('adapts to %i×%i', (width, height) => {
    expect(frame('running', {}, width, height)).toMatchSnapshot();
  });

  it("keeps the driver's colours, and no other control code of it", () => {
    expect(frame('running', {}, 80, 24, true)).toContain('\x1b[33m<>');
    for (const name of ['odd output', 'hostile names']) {
      // eslint-disable-next-line no-control-regex
      expect(frame(name, {}, 80, 24, true).replace(/\x1b\[[\d;]*m|\n/g, '')).not.toMatch(/\p{Cc}/u);
    }
  });

  it('fills any terminal exactly, in every state and view', () => {
    const property = fc.property(
      fc.constantFrom(...Object.keys(STATES)),
      fc.constantFrom(...VIEWS, 'Shell', 'Console', 'Devices', 'Overview', 'Overview'),
      fc.integer({ min: 40, max: 100 }),
      fc.integer({ min: 12, max: 40 }),
      (name, view, width, height) => {
        const rows = stripVTControlCharacters(frame(name, { view }, width, height))
          .split('\n')
          .slice(1, -1);
        cleanup();
        expect(rows).toHaveLength(height);
        expect(rows.at(-1)).toMatch(/q quit|leave/);
        for (const row of rows) {
          if (/^[╭│╰]/.test(row)) expect(stringWidth(row)).toBe(width);
          else expect(stringWidth(row)).toBeLessThanOrEqual(width);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
