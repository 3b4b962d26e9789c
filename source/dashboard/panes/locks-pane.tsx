import { memo, type ReactElement } from 'react';
import type { Durations, LockCounts, LockStatistics } from '../../../kernel/guest/index.js';
import type { SessionState } from '../../session/state.js';
import { formatPlace } from '../../text/diagnostic-lines.js';
import { foreignName } from '../../text/foreign-text.js';
import type { Line } from '../../text/line.js';
import { formatCount, formatDuration, formatPercent } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { type Column, tableLines } from '../../text/table.js';
import { inside, Panel, type Size } from '../panel.js';

type Locks = Pick<SessionState, 'locks' | 'driver'>;

const NONE: Line = [paint.dim('-')];
/** From this share of contended acquisitions on, the figure is shown in red. */
const HEAVY_CONTENTION = 0.5;
/** From this width on there is room for kinds and call sites. */
const WIDE = 96;

const COUNT_COLUMNS: readonly Column[] = [
  { heading: 'taken', align: 'right', minWidth: 7 },
  { heading: 'contended', align: 'right' },
  { heading: 'wait avg/max', align: 'right', minWidth: 13 },
  { heading: 'hold avg/max', align: 'right', minWidth: 13 },
];

function durations({ count, total, max }: Durations): Line {
  return count === 0 ? NONE : [formatDuration(total / count), paint.dim('/'), formatDuration(max)];
}

function countCells({ taken, contended, wait, hold }: LockCounts): Line[] {
  const share = taken === 0 ? 0 : contended / taken;
  const style = share === 0 ? 'dim' : share < HEAVY_CONTENTION ? 'yellow' : 'red';
  return [
    [formatCount(taken)],
    [paint[style](`${formatPercent(share)}%`)],
    durations(wait),
    durations(hold),
  ];
}

function withoutLocks(driver: Locks['driver']): Line[] {
  if (driver !== 'loaded') return [[paint.dim('No driver is loaded.')]];
  return [[paint.dim('No lock of the driver has been seen.')]];
}

/** The rows that the summary takes with its call sites, where the width allows them. */
export function rowsWithSites(locks: Locks['locks'], width: number): number {
  return locks.reduce((rows, { sites }) => rows + 1 + (width >= WIDE ? sites.length : 0), 1);
}

/** Returns a row for each lock and, if wanted, a row for each of its call sites. */
function lockSummaryLines({ locks, driver }: Locks, width: number, withSites: boolean): Line[] {
  if (locks.length === 0) return withoutLocks(driver);
  const isWide = width >= WIDE;
  const columns: Column[] = [
    { heading: 'lock' },
    ...(isWide ? [{ heading: 'kind' }] : []),
    ...COUNT_COLUMNS,
    { heading: 'holder', align: 'right', minWidth: isWide ? 8 : 0 },
    { heading: 'waiting', align: 'right' },
  ];
  const rows = locks.flatMap((lock): Line[][] => {
    const [holder, ...others] = lock.holders;
    const row: Line[] = [
      [paint.bold(foreignName(lock.name))],
      ...(isWide ? [[lock.kind]] : []),
      ...countCells(lock),
      holder === undefined
        ? NONE
        : [`${isWide ? 'pid ' : ''}${holder}${others.length > 0 ? `+${others.length}` : ''}`],
      lock.waiters.length > 0 ? [paint.yellow(String(lock.waiters.length))] : NONE,
    ];
    const sites = lock.sites.map((site): Line[] => [
      [`  ${foreignName(site.function)}`, paint.cyan(site.at ? `:${site.at.line}` : '')],
      [],
      ...countCells(site),
    ]);
    return withSites && isWide ? [row, ...sites] : [row];
  });
  return tableLines(columns, rows, width);
}

function holdersAndWaiters({ holders, waiters }: LockStatistics): Line {
  const held = holders.length > 0 ? `held by pid ${holders.join(', ')}` : 'free';
  return [held, paint.yellow(waiters.length > 0 ? ` · waiting: pid ${waiters.join(', ')}` : '')];
}

/** Each lock with its holders, its waiters and its call sites. */
export function lockDetailLines({ locks, driver, folder }: SessionState, width: number): Line[] {
  if (locks.length === 0) return withoutLocks(driver);
  return locks.flatMap((lock, index) => {
    const rows = [
      ...lock.sites.map((site) => [[foreignName(site.function)], ...countCells(site)]),
      ...(lock.sites.length === 1 ? [] : [[[paint.bold('all')], ...countCells(lock)]]),
    ];
    const [heading = [], ...table] = tableLines(
      [{ heading: 'taken in', minWidth: 24 }, ...COUNT_COLUMNS],
      rows,
      width - 2,
    );
    return [
      ...(index > 0 ? [[]] : []),
      [
        paint.bold(foreignName(lock.name)),
        paint.dim(` ${lock.kind} · `),
        ...holdersAndWaiters(lock),
      ],
      ['  ', ...heading],
      ...table.flatMap((row, site): Line[] => {
        const at = lock.sites[site]?.at;
        const source = at && [
          '    ',
          paint.cyan(formatPlace(at, folder)),
          paint.dim(`  ${foreignName(at.text?.trim() ?? '')}`),
        ];
        return source ? [['  ', ...row], source] : [['  ', ...row]];
      }),
    ];
  });
}

export const LocksPane = memo(function LocksPane({
  locks,
  driver,
  ...size
}: Size & Locks): ReactElement {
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
