import { useInput } from 'ink';
import { type ReactElement, useEffect, useState, useSyncExternalStore } from 'react';
import type { SessionCommand } from '../session/state.js';
import { decodeInput, type InputEvent } from './input.js';
import { type Action, actionOf, type TerminalAction } from './keys.js';
import { bodySize, overviewLayout } from './layout.js';
import { ColourContext } from './lines.js';
import { fieldAt } from './panes/mask-bar.js';
import { Screen } from './screen.js';
import type { Store } from './store.js';
import { useScreenSize } from './use-screen-size.js';
import { FIRST_VIEW, nextViewState } from './views.js';

export interface AppProps {
  readonly store: Store;
  readonly colour: boolean;
  readonly onCommand: (command: SessionCommand) => void;
  readonly onTerminalAction: (action: TerminalAction) => void;
  /** Told whether the Checks view is open, since only then are the checks worth their CPU time. */
  readonly onChecksWanted?: (isWanted: boolean) => void;
}

export function App({
  store,
  colour,
  onCommand,
  onTerminalAction,
  onChecksWanted,
}: AppProps): ReactElement {
  const state = useSyncExternalStore(store.subscribe, store.getState);
  const [viewState, setViewState] = useState(FIRST_VIEW);
  const size = useScreenSize();
  const body = bodySize(size);
  const showsChecks = viewState.view === 'Checks';
  useEffect(() => onChecksWanted?.(showsChecks), [showsChecks, onChecksWanted]);

  function actionOfEvent(event: InputEvent): Action | undefined {
    if (typeof event === 'string') return actionOf(event);
    const showsMask = viewState.view === 'Overview' && !viewState.help && !state.setup;
    if (!showsMask || event.row !== overviewLayout(state, body).maskRow) return undefined;
    const field = fieldAt(event.column, size.width);
    return field && actionOf(field.flag);
  }

  useInput((input, key) => {
    for (const action of decodeInput(input, key).map(actionOfEvent)) {
      if (!action) continue;
      if ('session' in action) onCommand(action.session);
      else if ('terminal' in action) onTerminalAction(action.terminal);
      else setViewState((current) => nextViewState(current, action.view, state, body));
    }
  });

  return (
    <ColourContext value={colour}>
      <Screen state={state} viewState={viewState} {...size} />
    </ColourContext>
  );
}
