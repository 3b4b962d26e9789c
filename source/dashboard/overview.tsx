import { Box } from 'ink';
import type { ReactElement } from 'react';
import { overviewLayout } from './layout.js';
import { ContentPane } from './panes/content-pane.js';
import { CpuPane } from './panes/cpu-pane.js';
import { CreationsPane } from './panes/creations-pane.js';
import { LocksPane } from './panes/locks-pane.js';
import { LogPane } from './panes/log-pane.js';
import { MaskBar } from './panes/mask-bar.js';
import { OutputPane } from './panes/output-pane.js';
import { ParameterBar, parametersOf } from './panes/parameter-bar.js';
import { ProblemPane } from './panes/problem-pane.js';
import { Welcome } from './panes/welcome.js';
import { selectionOf } from './selection.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';
import type { ViewState } from './view-state.js';

interface Props extends Size {
  readonly state: DashboardState;
  readonly viewState: ViewState;
}

export function Overview({ state, viewState, ...size }: Props): ReactElement {
  const { reading, maskError, driver, givenParameters, isKfetch, locks } = state;
  const { cpus, readers, readerTarget, flood, rates, speed, corrupt } = state;
  const layout = overviewLayout(state, size);
  const selection = selectionOf(viewState, state);
  return (
    <Box flexDirection="column" {...size}>
      <Box>
        {isKfetch ? (
          <OutputPane {...{ reading, maskError, driver, givenParameters }} {...layout.output} />
        ) : (
          <CreationsPane state={state} selection={selection} {...layout.output} />
        )}
        {layout.cpu && (
          <CpuPane
            {...{ cpus, readers, readerTarget, isKfetch, flood, rates, speed, corrupt }}
            {...layout.cpu}
          />
        )}
      </Box>
      {isKfetch && <MaskBar mask={state.mask} width={size.width} />}
      {!isKfetch && layout.barRow && (
        <ParameterBar parameters={parametersOf(state)} width={size.width} />
      )}
      {layout.problem && <ProblemPane {...layout.problem} />}
      {layout.content && (
        <ContentPane
          state={state}
          entry={selection.entry}
          showsOutcome={viewState.showsOutcome}
          {...layout.content}
        />
      )}
      {layout.locks && <LocksPane {...{ locks, driver }} {...layout.locks} />}
      {layout.log && <LogPane log={state.log} position={viewState.logPosition} {...layout.log} />}
      {layout.welcome && <Welcome command={state.welcomeCommand ?? ''} width={size.width} />}
    </Box>
  );
}
