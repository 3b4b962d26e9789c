import { Box } from 'ink';
import type { ReactElement } from 'react';
import { wrap } from '../text/line.js';
import { bodySize, isTooSmall, SMALLEST_SCREEN } from './layout.js';
import { Lines } from './lines.js';
import { Overview } from './overview.js';
import { ConsolePane } from './panes/console-pane.js';
import { DevicesView } from './panes/devices-view.js';
import { DocumentPane } from './panes/document-pane.js';
import { Footer, PromptRow } from './panes/footer.js';
import { Header } from './panes/header.js';
import { LogPane } from './panes/log-pane.js';
import { SetupPane } from './panes/setup-pane.js';
import { ShellPane } from './panes/shell-pane.js';
import { viewTabs } from './panes/view-tabs.js';
import { activeScopes } from './scopes.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';
import type { ViewState } from './view-state.js';
import { documentLines } from './views.js';

interface Props extends Size {
  readonly state: DashboardState;
  readonly viewState: ViewState;
}

function Body(props: Props): ReactElement {
  const { state, viewState, ...size } = props;
  const { view, help, offset, logPosition, shellPosition } = viewState;
  if (state.setup && !help)
    return <SetupPane progress={state.setup} note={state.setupNote} {...size} />;
  if (view === 'Overview' && !help) return <Overview {...props} />;
  const title = viewTabs(viewState, state, size.width);
  const lines = documentLines(viewState, state, size);
  if (lines) return <DocumentPane title={title} lines={lines} offset={offset} {...size} />;
  if (view === 'Devices') return <DevicesView {...props} />;
  if (view === 'Shell')
    return <ShellPane title={title} state={state} position={shellPosition} {...size} />;
  if (view === 'Console') return <ConsolePane title={title} screen={state.console} {...size} />;
  return <LogPane title={title} log={state.log} position={logPosition} {...size} />;
}

/** One whole frame, as a pure function of the state. */
export function Screen({ state, viewState, ...size }: Props): ReactElement {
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
