import { isDeepStrictEqual } from 'node:util';
import {
  type ReactElement,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
  useSyncExternalStore,
} from 'react';
import type { Attention } from '../session/workbench/state.js';
import type { Effect } from './actions.js';
import { attentionOf } from './attention.js';
import { cursorOf } from './cursor.js';
import { handleInput } from './handle-input.js';
import { bodySize } from './layout.js';
import { ColourContext } from './lines.js';
import { Screen } from './screen.js';
import type { Store } from './store.js';
import type { Cell } from './terminal.js';
import { useRawInput } from './use-raw-input.js';
import { useScreenSize } from './use-screen-size.js';
import { FIRST_VIEW, tabViews, type ViewState } from './view-state.js';

export interface AppProps {
  readonly store: Store;
  readonly colour: boolean;
  readonly onEffect: (effect: Effect) => void;
  readonly onCursor?: (cell: Cell | undefined) => void;
  /** Told whether the Checks view is open, since only then are the checks worth their CPU time. */
  readonly onChecksWanted?: (isWanted: boolean) => void;
}

export function App({ store, colour, onEffect, onCursor, onChecksWanted }: AppProps): ReactElement {
  const state = useSyncExternalStore(store.subscribe, store.getState);
  const [viewState, setViewState] = useState(FIRST_VIEW);
  const size = useScreenSize();
  const showsChecks = viewState.view === 'Checks';
  useEffect(() => onChecksWanted?.(showsChecks), [showsChecks, onChecksWanted]);
  useLayoutEffect(() => onCursor?.(cursorOf(viewState, state, size)));

  // Keys may come faster than frames, so they work on these and not on what was last drawn.
  const latest = useRef({ viewState, attention: {} as Attention, exits: 0 });

  /** The session hears of a new view before any key that was meant for it. */
  function show(next: ViewState): void {
    if (next !== latest.current.viewState) setViewState((latest.current.viewState = next));
    const attention = attentionOf(next, store.getState(), bodySize(size));
    if (isDeepStrictEqual(attention, latest.current.attention)) return;
    latest.current.attention = attention;
    onEffect({ session: { type: 'attend', attention } });
  }

  useRawInput((input) => {
    const next = handleInput(input, latest.current.viewState, store.getState(), size);
    show(next.viewState);
    for (const effect of next.effects) onEffect(effect);
  });

  useEffect(() => {
    const { viewState: current, exits } = latest.current;
    latest.current.exits = state.shell?.exits ?? 0;
    const hasExited = latest.current.exits > exits && current.view === 'Shell';
    const hasLostChecks = current.view === 'Checks' && !tabViews(state).includes('Checks');
    show(hasExited || hasLostChecks ? { ...current, view: 'Overview' } : current);
  });

  return (
    <ColourContext value={colour}>
      <Screen state={state} viewState={viewState} {...size} />
    </ColourContext>
  );
}
