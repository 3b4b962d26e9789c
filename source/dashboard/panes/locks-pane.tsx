import { memo, type ReactElement } from 'react';
import type { SessionState } from '../../session/state.js';
import { paint } from '../../text/styles.js';
import { inside, Panel } from '../panel.js';
import type { Size } from '../terminal.js';
import { lockSummaryLines, rowsWithSites } from './lock-lines.js';

type Props = Size & Pick<SessionState, 'locks' | 'driver'>;

export const LocksPane = memo(function LocksPane({ locks, driver, ...size }: Props): ReactElement {
  const { width, height } = inside(size);
  const hidden = locks.length + 1 - height;
  // Where not all fit, the contended ones matter most.
  const ordered = hidden > 0 ? locks.toSorted((a, b) => b.contended - a.contended) : locks;
  const caption = hidden > 0 ? [paint.dim(`${hidden} more under tab`)] : [];
  const lines = lockSummaryLines(
    { locks: ordered, driver },
    width,
    rowsWithSites(locks, width) <= height,
  );
  return <Panel title={[paint.bold('Locks')]} caption={caption} lines={lines} {...size} />;
});
