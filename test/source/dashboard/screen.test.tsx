import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Header } from '../../../source/dashboard/panes/header.js';
import { Screen } from '../../../source/dashboard/screen.js';
import { FIRST_VIEW, VIEWS, type ViewState } from '../../../source/dashboard/view-state.js';
import type { DashboardState } from '../../../source/dashboard/store.js';
import { renderInTerminal } from './fake-terminal.js';
import { BRIGHTNESS, LAMP, LAMP_FILES, MODULE_STATES, NODE } from './module-states.js';
import { sampleStore } from './sample-state.js';
import { STATES as KFETCH_STATES } from './states.js';

const STATES: Record<string, Partial<DashboardState>> = {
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

function draw(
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
  return renderInTerminal(
    <Screen state={state} viewState={{ ...FIRST_VIEW, ...view }} width={width} height={height} />,
    { width, height, colour },
  );
}

async function frame(...args: Parameters<typeof draw>) {
  const { screen, ink } = draw(...args);
  const text = await screen();
  ink.unmount();
  return `\n${text}\n`;
}

describe('the screen', () => {
  it.each(OVERVIEWS)('shows the overview: %s', async (name) => {
    expect(await frame(name)).toMatchSnapshot();
  });

  it.each([
    ['Locks', 'running'],
    ['Log', 'running'],
    ['Build', 'running'],
    ['Build', 'build failed'],
    ['Build', 'crashed'],
    ['Build', 'an error after advice'],
    ['Checks', 'checked'],
    ['Devices', 'a module'],
    ['Shell', 'a module'],
    ['Console', 'running'],
  ] as const)('shows the %s view: %s', async (view, name) => {
    expect(await frame(name, { view })).toMatchSnapshot();
  });

  it('shows a folder with a refused write and the next, and an open file', async () => {
    const location = { folder: LAMP.path, index: 1 };
    const prompt = { entry: BRIGHTNESS, line: { before: '5', after: '' } };
    expect(
      await frame('in a folder', { view: 'Devices', location, prompt, showsOutcome: true }),
    ).toMatchSnapshot();
    const opened = { entry: NODE, from: 'Overview' } as const;
    expect(
      await frame('a module with locks and readers', { view: 'Devices', opened, offset: 3 }),
    ).toMatchSnapshot();
  });

  it('has room in the header for the label, the status and any result of the checks', async () => {
    const { grade } = STATES.checked.checks;
    const unrated = { ...grade, items: undefined };
    const headers = [];
    for (const checks of [
      { step: 'building' },
      { grade },
      { grade, isStale: true },
      { grade, isStale: true, step: 'building' },
      { grade: unrated },
      { grade: { ...unrated, findings: [] } },
      { failure: 'The disk is full.' },
    ]) {
      const state = sampleStore({ checks }).getState();
      const { screen, ink } = renderInTerminal(<Header state={state} width={80} />);
      headers.push((await screen()).trim());
      ink.unmount();
    }
    expect(headers).toMatchSnapshot();
  });

  it('shows all of the help at 80×24', async () => {
    const help = await frame('running', { help: true });
    expect(help).not.toMatch(/lines \d+-\d+ of/);
    expect(help).toMatchSnapshot();
  });

  it.each([
    [100, 36],
    [60, 18],
    [30, 8],
  ])('adapts to %i×%i', async (width, height) => {
    expect(await frame('running', {}, width, height)).toMatchSnapshot();
  });

  it("keeps the driver's colours, and no other control code of it", async () => {
    const output = async (name: string) => {
      const { screen, writes } = draw(name, {}, 80, 24, true);
      await screen();
      return writes.find((text) => text.includes('╭'));
    };
    expect(await output('running')).toContain('\x1b[33m<>');
    expect(await output('running')).toContain('\x1b[2m╭');
    expect(await output('crashed')).toContain('\x1b[31m╭');
    expect(await output('an error after advice')).toContain('\x1b[31m╭');
    expect(await output('warned')).toContain('\x1b[33m╭');
    for (const name of ['odd output', 'hostile names']) {
      // eslint-disable-next-line no-control-regex
      expect((await output(name)).replace(/\x1b\[[\d;]*[mG]|\n/g, '')).not.toMatch(/\p{Cc}/u);
    }
  });

  it('has no style at all without colour', async () => {
    for (const name of OVERVIEWS) {
      const { screen, writes, ink } = draw(name);
      await screen();
      ink.unmount();
      // eslint-disable-next-line no-control-regex
      expect(writes.join(''), name).not.toMatch(/\x1b\[[\d;]*m/);
    }
  });

  it('fills any terminal exactly, in every state and view', async () => {
    const property = fc.asyncProperty(
      fc.constantFrom(...Object.keys(STATES)),
      fc.constantFrom(...VIEWS, 'Shell', 'Console', 'Devices', 'Overview', 'Overview'),
      fc.integer({ min: 40, max: 100 }),
      fc.integer({ min: 12, max: 40 }),
      async (name, view, width, height) => {
        const { screen, terminal, ink } = draw(name, { view }, width, height);
        const rows = (await screen()).split('\n');
        expect(rows[0]).toMatch(/[○●]/);
        expect(rows.at(-1)).toMatch(/q quit|leave/);
        for (const [index, row] of rows.entries()) {
          const lastCell = terminal.buffer.active.getLine(index).getCell(width - 1);
          if (/^[╭│╰]/.test(row)) expect(lastCell.getChars()).toMatch(/[╮│╯]/);
        }
        ink.unmount();
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
