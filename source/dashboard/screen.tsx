import { Box } from 'ink';
import type { ReactElement } from 'react';
import { joinLines, type Line, wrap } from '../text/line.js';
import { paint } from '../text/styles.js';
import { bodySize, SMALLEST_SCREEN } from './layout.js';
import { Lines } from './lines.js';
import { Overview } from './overview.js';
import { DocumentPane } from './panes/document-pane.js';
import { Footer } from './panes/footer.js';
import { Header } from './panes/header.js';
import { LogPane } from './panes/log-pane.js';
import { SetupPane } from './panes/setup-pane.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';
import { documentLines, VIEWS, type ViewState } from './views.js';

interface Props extends Size {
  readonly state: DashboardState;
  readonly viewState: ViewState;
}

function titleOf({ view, help }: ViewState): Line {
  if (help) return [paint.bold('Help')];
  return joinLines(
    VIEWS.map((name) => [name === view ? paint.key(`[${name}]`) : paint.dim(name)]),
    '  ',
  );
}

function Body({ state, viewState, ...size }: Props): ReactElement {
  const { view, help, offset, logPosition } = viewState;
  if (state.setup && !help) return <SetupPane progress={state.setup} {...size} />;
  const title = titleOf(viewState);
  const lines = documentLines(viewState, state, size);
  if (lines) return <DocumentPane title={title} lines={lines} offset={offset} {...size} />;
  if (view === 'Log')
    return <LogPane title={title} log={state.log} position={logPosition} {...size} />;
  return <Overview state={state} logPosition={logPosition} {...size} />;
}

/** One whole frame, as a pure function of the state. */
export function Screen({ state, viewState, ...size }: Props): ReactElement {
  const { width, height } = SMALLEST_SCREEN;
  if (size.width < width || size.height < height) {
    const advice = `Make the terminal at least ${width}×${height}, or press q to quit.`;
    return <Lines lines={wrap([advice], size.width)} {...size} />;
  }
  return (
    <Box flexDirection="column" {...size}>
      <Header state={state} width={size.width} />
      <Body state={state} viewState={viewState} {...bodySize(size)} />
      <Footer width={size.width} />
    </Box>
  );
}
