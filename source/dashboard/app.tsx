import { isDeepStrictEqual } from 'node:util';
import { useCursor, useWindowSize } from 'ink';
import { type ReactElement, useEffect, useRef, useState, useSyncExternalStore } from 'react';
import type { SessionCommand } from '../session/state.js';
import { handleInput } from './handle-input.js';
import { useRawInput } from './input.js';
import { bodySize } from './layout.js';
import { cursorOf, Screen } from './screen.js';
import type { Store } from './store.js';
import { useTerminal } from './use-terminal.js';
import { FIRST_VIEW, type ViewState } from './view-state.js';
import { visibleDataOf } from './visible-data.js';

export interface AppProps {
  readonly store: Store;
  readonly onCommand: (command: SessionCommand) => void;
  readonly onConsoleScroll: (lines: number) => void;
  /** Reports whether the Checks view is open. */
  readonly onChecksView: (isOpen: boolean) => void;
}

export function App({ store, onCommand, onConsoleScroll, onChecksView }: AppProps): ReactElement {
  const state = useSyncExternalStore(store.subscribe, store.getState);
  const [viewState, setViewState] = useState(FIRST_VIEW);
  const terminal = useTerminal();
  const { columns, rows } = useWindowSize();
  const size = { width: columns, height: rows };
  const body = bodySize(size);
  const cursor = cursorOf({ state, viewState, ...size });
  useCursor().setCursorPosition(cursor && { x: cursor.column, y: cursor.row });
  const showsChecks = viewState.view === 'Checks';
  useEffect(() => onChecksView(showsChecks), [showsChecks, onChecksView]);

  // Keys may come faster than frames, so they work on these values and not on the last frame's.
  const latest = useRef({ viewState, visibleData: {}, exits: 0 });

  /** Tells the session of a new view at once, before any key that was meant for that view. */
  function show(next: ViewState): void {
    if (next !== latest.current.viewState) setViewState((latest.current.viewState = next));
    const visibleData = visibleDataOf({ state: store.getState(), viewState: next, ...body });
    if (isDeepStrictEqual(visibleData, latest.current.visibleData)) return;
    latest.current.visibleData = visibleData;
    onCommand({ type: 'set-visible', visible: visibleData });
  }

  useRawInput((input) => {
    while (input !== '') {
      const { viewState } = latest.current;
      const next = handleInput(input, { viewState, state: store.getState(), ...size });
      const { effect } = next;
      input = next.rest;
      show(next.viewState ?? viewState);
      if (!effect) continue;
      if ('session' in effect) onCommand(effect.session);
      else if ('consoleScroll' in effect) onConsoleScroll(effect.consoleScroll);
      else terminal[effect.terminal]();
    }
  });

  // The overview returns when the shell exits.
  useEffect(() => {
    const { viewState: current, exits } = latest.current;
    latest.current.exits = state.shell?.exits ?? 0;
    const hasExited = latest.current.exits > exits && current.view === 'Shell';
    show(hasExited ? { ...current, view: 'Overview' } : current);
  });

  return <Screen state={state} viewState={viewState} {...size} />;
}
