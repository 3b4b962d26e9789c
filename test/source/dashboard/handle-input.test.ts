import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import type { Effect } from '../../../source/dashboard/actions.js';
import { handleInput } from '../../../source/dashboard/handle-input.js';
import { KEY_TABLE } from '../../../source/dashboard/keys.js';
import { cursorOf } from '../../../source/dashboard/screen.js';
import { FIRST_VIEW } from '../../../source/dashboard/view-state.js';
import { visibleDataOf } from '../../../source/dashboard/visible-data.js';
import type { DashboardState } from '../../../source/dashboard/store.js';
import { BRIGHTNESS, LAMP, LAMP_FILES, MODULE_STATES, NODE } from './module-states.js';
import { sampleStore } from './sample-state.js';

const SIZE = { width: 80, height: 24 };
const [ESCAPE, LEFT] = ['\x1b', '\x1b[D'];

function open(changes: Partial<DashboardState> = MODULE_STATES['a module']) {
  const store = sampleStore(changes);
  let viewState = FIRST_VIEW;
  /** Gives what the keys ask of the session and the terminal. */
  const press = (...pieces: string[]) =>
    pieces.flatMap((piece) => {
      const effects: Effect[] = [];
      while (piece !== '') {
        const next = handleInput(piece, { viewState, state: store.getState(), ...SIZE });
        viewState = next.viewState ?? viewState;
        piece = next.rest;
        if (next.effect) effects.push(next.effect);
      }
      return effects.map((effect) => Object.values(effect)[0]);
    });
  return {
    store,
    press,
    view: () => viewState.view,
    visibleData: () => visibleDataOf({ viewState, state: store.getState(), ...SIZE }),
    cursor: () => cursorOf({ viewState, state: store.getState(), ...SIZE }),
  };
}

describe('the key table', () => {
  it('gives a key one meaning in all the views where nothing is typed', () => {
    const { mask, folders, files, machine, initramfs, screen } = KEY_TABLE;
    const meanings = new Map<string, unknown>();
    for (const { actions } of [mask, folders, files, machine, initramfs, screen].flat()) {
      for (const [key, action] of Object.entries(actions)) {
        expect(meanings.get(key) ?? action, key).toEqual(action);
        meanings.set(key, action);
      }
    }
  });

  it('is all in the manual', () => {
    const manual = readFileSync('docs/dashboard.md', 'utf8').replaceAll('`', '');
    for (const { label } of Object.values(KEY_TABLE).flat()) expect(manual).toContain(`| ${label}`);
  });
});

describe('a kfetch driver', () => {
  it('has the guest asked for nothing in its usual views', () => {
    const { press, visibleData } = open({});
    for (const key of ['', '\t', '\t', ESCAPE]) {
      press(key);
      expect(visibleData()).toEqual({});
    }
  });
});

describe('another module', () => {
  it('has no mask', () => {
    const { press } = open();
    expect(press('rcnmpua123456')).toEqual([]);
  });

  it('has a line written to the selected file, whatever keys are in it', () => {
    const { press, cursor } = open();
    expect(press('jjwq R7x\x7f', LEFT, '-')).toEqual([]);
    expect(cursor()).toEqual({ column: ' write to brightness: q R-'.length, row: 23 });
    expect(press('\r')).toEqual([{ type: 'write', entry: BRIGHTNESS, text: 'q R-7' }]);
    expect(press('w1\x03q')).toEqual(['quit']);
  });

  it('has a file selected by a click, and opened by another', () => {
    const { press, visibleData, view } = open();
    press('\x1b[<0;9;5M');
    expect(visibleData()).toEqual({ inventory: true, file: { entry: BRIGHTNESS, isOpen: false } });
    press('\x1b[<0;9;5M');
    expect(visibleData()).toEqual({ file: { entry: BRIGHTNESS, isOpen: true } });
    press(ESCAPE);
    expect(view()).toBe('Overview');
  });

  it('keeps the selection on its file while the list changes', () => {
    const { press, store } = open();
    press('jj');
    store.apply({
      changes: { inventory: { entries: [BRIGHTNESS, NODE, LAMP], omitted: 0 } },
      log: [],
    });
    expect(press('t')).toEqual([{ type: 'target-readers', entry: BRIGHTNESS }]);
  });

  it('is browsed into folders, along links, up and back', () => {
    const { press, store, visibleData } = open();
    expect(press('db\r')).toEqual([{ type: 'bind', entry: LAMP }]);
    store.apply({ changes: { listing: { path: LAMP.path, entries: LAMP_FILES } }, log: [] });
    const folders = ['\r', '\x7f', LEFT, LEFT, LEFT].map(
      (key) => (press(key), visibleData().folder),
    );
    const driver = '/sys/bus/platform/drivers/lamp';
    expect(folders).toEqual([driver, '/sys/bus/platform/drivers', driver, LAMP.path, '']);
  });
});

describe('the terminals', () => {
  it('the shell takes what follows its key, and ctrl-c', () => {
    expect(
      open()
        .press(':q\t\r\x03')
        .map(({ key }) => key),
    ).toEqual([{ insert: 'q' }, 'complete', 'enter', 'interrupt']);
  });

  it('the console takes every key but its own', () => {
    const { press, view } = open({ hasConsole: true });
    const keys = ['q?', '\x03', '\t', ESCAPE, LEFT, '\x1b[15~', '\x1a', '\x7f'];
    expect(press('!', ...keys, '\x1b[<0;9;5M').map(({ text }) => text)).toEqual(keys);
    expect(press('\x1dq')).toEqual(['quit']);
    expect(view()).toBe('Overview');
  });

  it('a console that the set-up covers does not scroll', () => {
    const { press } = open({ hasConsole: true, setup: { step: 'Building' } });
    expect(press('!', '\x1b[F')).toEqual([]);
  });

  it('there is no console without an initramfs', () => {
    expect(open({}).press('!q')).toEqual(['quit']);
  });
});
