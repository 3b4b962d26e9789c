import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { cleanup, render } from 'ink-testing-library';
import stringWidth from 'string-width';
import { afterEach, describe, expect, it } from 'vitest';
import { ColourContext } from '../../../source/dashboard/lines.js';
import { Screen } from '../../../source/dashboard/screen.js';
import { FIRST_VIEW, VIEWS, type ViewState } from '../../../source/dashboard/views.js';
import { sampleStore } from './sample-state.js';
import { STATES } from './states.js';

afterEach(cleanup);

function frame(
  name: string,
  view: Partial<ViewState> = {},
  width = 80,
  height = 24,
  colour = false,
) {
  const state = sampleStore(STATES[name]).getState();
  const { lastFrame } = render(
    <ColourContext value={colour}>
      <Screen state={state} viewState={{ ...FIRST_VIEW, ...view }} width={width} height={height} />
    </ColourContext>,
  );
  return `\n${lastFrame()}\n`;
}

describe('the screen', () => {
  it.each(Object.keys(STATES))('shows the overview: %s', (name) => {
    expect(frame(name)).toMatchSnapshot();
  });

  it.each([
    ['Locks', 'running'],
    ['Log', 'running'],
    ['Build', 'running'],
    ['Build', 'build failed'],
    ['Build', 'crashed'],
  ] as const)('shows the %s view: %s', (view, name) => {
    expect(frame(name, { view })).toMatchSnapshot();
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
    // eslint-disable-next-line no-control-regex
    expect(frame('odd output', {}, 80, 24, true).replace(/\x1b\[[\d;]*m|\n/g, '')).not.toMatch(
      /\p{Cc}/u,
    );
  });

  it('fills any terminal exactly, in every state and view', () => {
    const property = fc.property(
      fc.constantFrom(...Object.keys(STATES)),
      fc.constantFrom(...VIEWS, 'Overview', 'Overview'),
      fc.integer({ min: 40, max: 100 }),
      fc.integer({ min: 12, max: 40 }),
      (name, view, width, height) => {
        const rows = stripVTControlCharacters(frame(name, { view }, width, height))
          .split('\n')
          .slice(1, -1);
        cleanup();
        expect(rows).toHaveLength(height);
        expect(rows.at(-1)).toContain('q quit');
        for (const row of rows) {
          if (/^[╭│╰]/.test(row)) expect(stringWidth(row)).toBe(width);
          else expect(stringWidth(row)).toBeLessThanOrEqual(width);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 80 });
  });
});
