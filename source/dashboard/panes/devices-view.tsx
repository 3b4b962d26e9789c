import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { InventoryEntry } from '../../../kernel/user/inventory/entry.js';
import { HOME } from '../../session/interactive/state.js';
import { foreignName } from '../../text/foreign-text.js';
import { type Line, truncateStart } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { inside, Panel, type Size } from '../panel.js';
import { type Selection, selectionOf } from '../selection.js';
import type { DashboardState } from '../store.js';
import { type ViewProps, viewTabs } from '../view-state.js';
import { ContentPane } from './content-pane.js';
import { positionCaption, type Row, rowLines, visibleRows } from './entry-rows.js';
import { type Problem, problemOf, ProblemPane } from './problem-pane.js';

/** From this width on the content stands beside the list. */
const WIDE = 130;
const LIST_SHARE = 0.55;
const SMALLEST_PANE = 3;

interface DevicesLayout {
  /** An open file takes the place of both the list and the content. */
  readonly main: Size;
  readonly list: Size;
  readonly content: Size;
  readonly problem?: Size & { readonly problem: Problem };
}

export function devicesLayout(state: DashboardState, body: Size): DevicesLayout {
  const { width } = body;
  const third = (rows: number): number => Math.max(SMALLEST_PANE, Math.floor(rows / 3));
  const problem = problemOf(state, inside(body).width);
  const rows = problem ? Math.min(Math.max(1, problem.lines.length) + 2, third(body.height)) : 0;
  const height = body.height - rows;
  const listWidth = Math.floor(width * LIST_SHARE);
  return {
    main: { width, height },
    list: width >= WIDE ? { width: listWidth, height } : { width, height: height - third(height) },
    content:
      width >= WIDE ? { width: width - listWidth, height } : { width, height: third(height) },
    problem: problem && { width, height: rows, problem },
  };
}

function sectionOf(entry: InventoryEntry, { inventory, moduleName }: DashboardState): string {
  if (entry.isAdded || inventory?.entries.includes(entry))
    return `Added by ${moduleName || 'the module'}`;
  return entry.role === 'device' ? 'Other deferred devices' : 'The whole guest';
}

/** The list's rows on the screen. A folder's path stays in the first row. */
export function folderRows(
  folder: string,
  { entries = [], entry: selected }: Selection,
  state: DashboardState,
  height: number,
): Row[] {
  if (folder !== HOME) return [folder, ...visibleRows(entries, selected, height - 1)];
  const sections = entries.map((entry) => sectionOf(entry, state));
  const rows = entries.flatMap((entry, index) =>
    sections[index] === sections[index - 1] ? [entry] : [sections[index]!, entry],
  );
  return visibleRows(rows, selected, height);
}

function emptyLine(folder: string, { entries }: Selection, { listing }: DashboardState): Line {
  if (!entries) return [paint.dim(folder === HOME ? 'Looking…' : '')];
  return [
    listing && 'error' in listing ? paint.red(`  ${listing.error}`) : paint.dim('  It is empty.'),
  ];
}

/** The list of the open folder. */
function FolderPane({ state, viewState, ...size }: ViewProps): ReactElement {
  const { folder } = viewState.location;
  const selection = selectionOf(viewState, state);
  const { entries = [], entry: selected, index } = selection;
  const { width, height } = inside(size);
  const rows = folderRows(folder, selection, state, height);
  const labels = folder === HOME ? 'paths' : 'names';
  const lines = rowLines(rows, {
    width,
    labels,
    marksAdded: true,
    selected,
    readerTarget: state.readerTarget,
  });
  if (folder !== HOME) lines[0] = truncateStart([paint.bold(foreignName(folder))], width);
  if (!selected) lines.push(emptyLine(folder, selection, state));
  const shown = rows.filter((row) => typeof row !== 'string').length;
  const title = viewTabs(viewState, state, size.width);
  const caption = positionCaption(index, entries.length, shown);
  return <Panel title={title} caption={caption} lines={lines} {...size} />;
}

export function DevicesView({ state, viewState, ...size }: ViewProps): ReactElement {
  const { opened, offset, showsOutcome } = viewState;
  const { main, list, content, problem } = devicesLayout(state, size);
  return (
    <Box flexDirection="column" {...size}>
      <Box flexDirection={list.width < main.width ? 'row' : 'column'}>
        {!opened && <FolderPane state={state} viewState={viewState} {...list} />}
        <ContentPane
          state={state}
          entry={selectionOf(viewState, state).entry}
          showsOutcome={showsOutcome}
          opened={opened && { title: viewTabs(viewState, state, size.width), offset }}
          {...(opened ? main : content)}
        />
      </Box>
      {problem && <ProblemPane {...problem} />}
    </Box>
  );
}
