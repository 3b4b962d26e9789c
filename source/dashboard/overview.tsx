import { Box } from 'ink';
import type { ReactElement } from 'react';
import { overviewLayout } from './layout.js';
import { CpuPane } from './panes/cpu-pane.js';
import { LocksPane } from './panes/locks-pane.js';
import { LogPane, type LogPosition } from './panes/log-pane.js';
import { MaskBar } from './panes/mask-bar.js';
import { OutputPane } from './panes/output-pane.js';
import { ProblemPane } from './panes/problem-pane.js';
import { Welcome } from './panes/welcome.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';

interface Props extends Size {
  readonly state: DashboardState;
  readonly logPosition: LogPosition;
}

export function Overview({ state, logPosition, ...size }: Props): ReactElement {
  const { reading, maskError, cpus, readers, flood, rates, speed, corrupt, locks, driver } = state;
  const layout = overviewLayout(state, size);
  return (
    <Box flexDirection="column" {...size}>
      <Box>
        <OutputPane {...{ reading, maskError, driver }} {...layout.output} />
        {layout.cpu && (
          <CpuPane {...{ cpus, readers, flood, rates, speed, corrupt }} {...layout.cpu} />
        )}
      </Box>
      <MaskBar mask={state.mask} width={size.width} />
      {layout.problem && <ProblemPane {...layout.problem} />}
      {layout.locks && <LocksPane {...{ locks, driver }} {...layout.locks} />}
      {layout.log && <LogPane log={state.log} position={logPosition} {...layout.log} />}
      {layout.welcome && <Welcome command={state.welcomeCommand ?? ''} width={size.width} />}
    </Box>
  );
}
