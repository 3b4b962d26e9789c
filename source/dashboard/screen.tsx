import { Box } from 'ink';
import type { ReactElement } from 'react';
import { wrap } from '../text/line.js';
import { bodySize, isTooSmall, SMALLEST_SCREEN } from './layout.js';
import { Overview } from './overview.js';
import { type Cell, Lines } from './panel.js';
import { ConsolePane } from './panes/console-pane.js';
import { DevicesView } from './panes/devices-view.js';
import { DocumentPane } from './panes/document-pane.js';
import { Footer, promptCursor, PromptRow } from './panes/footer.js';
import { Header } from './panes/header.js';
import { LogPane } from './panes/log-pane.js';
import { SetupPane } from './panes/setup-pane.js';
import { shellCursor, ShellPane } from './panes/shell-pane.js';
import { activeScopes } from './scopes.js';
import { type ViewProps, viewTabs } from './view-state.js';
import { documentLines } from './views.js';

function Body(props: ViewProps): ReactElement {
  const { state, viewState, ...size } = props;
  const { view, help, offset, logPosition, shellPosition } = viewState;
  if (state.setup && !help)
    return <SetupPane progress={state.setup} note={state.setupNote} {...size} />;
  if (view === 'Overview' && !help) return <Overview {...props} />;
  const title = viewTabs(viewState, state, size.width);
  const lines = documentLines(props);
  if (lines) return <DocumentPane title={title} lines={lines} offset={offset} {...size} />;
  if (view === 'Devices') return <DevicesView {...props} />;
  if (view === 'Shell')
    return <ShellPane title={title} state={state} position={shellPosition} {...size} />;
  if (view === 'Console') return <ConsolePane title={title} screen={state.console} {...size} />;
  return <LogPane title={title} log={state.log} position={logPosition} {...size} />;
}

/** One whole frame, as a pure function of the state. */
export function Screen({ state, viewState, ...size }: ViewProps): ReactElement {
  if (isTooSmall(size)) {
    const { width, height } = SMALLEST_SCREEN;
    const advice = `Make the terminal at least ${width}×${height}, or press q to quit.`;
    return <Lines lines={wrap([advice], size.width)} {...size} />;
  }
  return (
    <Box flexDirection="column" {...size}>
      <Header state={state} width={size.width} />
      <Body state={state} viewState={viewState} {...bodySize(size)} />
      {viewState.prompt ? (
        <PromptRow prompt={viewState.prompt} width={size.width} />
      ) : (
        <Footer scopes={activeScopes(viewState, state)} width={size.width} />
      )}
    </Box>
  );
}

/** Returns the position of the terminal's cursor, which shows only where the user can type. */
export function cursorOf({ state, viewState, ...screen }: ViewProps): Cell | undefined {
  const { view, help, prompt, shellPosition } = viewState;
  if (help || state.setup || isTooSmall(screen)) return undefined;
  if (prompt) return { column: promptCursor(prompt, screen.width), row: screen.height - 1 };
  const inBody =
    view === 'Shell'
      ? shellPosition === undefined && shellCursor(state, bodySize(screen))
      : view === 'Console' && state.console?.cursor && below(state.console.cursor);
  return inBody ? below(inBody) : undefined;
}

/** The header lies above the body, and a title above the console. */
const below = ({ column, row }: Cell): Cell => ({ column, row: row + 1 });
