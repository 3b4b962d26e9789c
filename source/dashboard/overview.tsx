import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Line } from '../text/line.js';
import { paint } from '../text/styles.js';
import { panesOf } from './driver-panes.js';
import { overviewLayout } from './layout.js';
import { Lines } from './panel.js';
import { ContentPane } from './panes/content-pane.js';
import { CpuPane } from './panes/cpu-pane.js';
import { LocksPane } from './panes/locks-pane.js';
import { LogPane } from './panes/log-pane.js';
import { ProblemPane } from './panes/problem-pane.js';
import { selectionOf } from './selection.js';
import type { ViewProps } from './view-state.js';

/** Says how to go on from the bundled driver. `command` is how the user runs this program. */
const welcomeLines = (command = ''): Line[] => [
  [' Write your own driver:  ', paint.key(`${command} init my-driver --lang ts`)],
  [' Run C on real Linux:    ', paint.key(`${command} --linux`)],
];

export function Overview({ state, viewState, ...size }: ViewProps): ReactElement {
  const panes = panesOf(state);
  const { cpus, readers, readerTarget, flood, rates, speed, corrupt, driver, locks } = state;
  const layout = overviewLayout(state, size);
  const selection = selectionOf(viewState, state);
  return (
    <Box flexDirection="column" {...size}>
      <Box>
        {panes.main(state, selection, layout.main)}
        {layout.cpu && (
          <CpuPane
            {...{ cpus, readers, readerTarget, flood, rates, speed, corrupt }}
            hasDefaultTarget={!panes.listsFiles}
            {...layout.cpu}
          />
        )}
      </Box>
      {layout.bar && <Lines lines={[layout.bar.line]} width={size.width} height={1} />}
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
      {layout.welcome && <Lines lines={welcomeLines(state.welcomeCommand)} {...layout.welcome} />}
    </Box>
  );
}
