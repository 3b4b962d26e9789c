import type { ReactElement } from 'react';
import { foreignName } from '../../text/foreign-text.js';
import { joinLines, type Line, wrap } from '../../text/line.js';
import { formatCount } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { inside, Panel } from '../panel.js';
import type { Selection } from '../selection.js';
import type { DashboardState } from '../store.js';
import type { Size } from '../terminal.js';
import { positionCaption, rowLines, visibleRows } from './entry-rows.js';

interface Props extends Size {
  readonly state: DashboardState;
  readonly selection: Selection;
}

function emptyText({ driver, inventory }: DashboardState): string {
  if (driver !== 'loaded') return 'No driver is loaded.';
  return inventory ? 'Nothing in /dev, /proc or /sys. What it prints is in the log.' : 'Looking…';
}

/** The main pane for a module that has no /dev/kfetch. */
export function CreationsPane({ state, selection, ...size }: Props): ReactElement {
  const { moduleName, inventory, readerTarget } = state;
  const { entries = [], entry: selected, index } = selection;
  const { width, height } = inside(size);
  const lines: Line[] =
    entries.length > 0
      ? rowLines(visibleRows(entries, selected, height), {
          width,
          labels: 'paths',
          marksAdded: false,
          selected,
          readerTarget,
        })
      : wrap([paint.dim(emptyText(state))], width);
  const position = positionCaption(index, entries.length, height);
  const rest = inventory?.omitted
    ? [paint.yellow(`${formatCount(inventory.omitted)} not listed`)]
    : [];
  const caption = joinLines(
    [position, rest].filter(({ length }) => length > 0),
    paint.dim(' · '),
  );
  const title = [paint.bold(`Created by ${foreignName(moduleName) || 'the module'}`)];
  return <Panel title={title} caption={caption} lines={lines} {...size} />;
}
