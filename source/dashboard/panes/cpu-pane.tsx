import { memo, type ReactElement } from 'react';
import type { CpuLoad } from '../../session/state.js';
import { foreignName } from '../../text/foreign-text.js';
import { type Line, lineWidth, type Span, truncateStart } from '../../text/line.js';
import { formatCount, formatPercent, plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { bar, sparkline } from '../graphs.js';
import { inside, Panel, type Size } from '../panel.js';
import type { DashboardState } from '../store.js';

type Figures = 'cpus' | 'readers' | 'readerTarget' | 'flood' | 'rates' | 'speed' | 'corrupt';
type Props = Size & Pick<DashboardState, Figures> & { readonly hasDefaultTarget: boolean };

/** The history uses the smallest of these scales that fits it, so that a light load is visible. */
const SCALES = [0.02, 0.05, 0.1, 0.25, 0.5, 1];
/** The columns of a row beside its two graphs: the CPU's number, three figures and the gaps. */
const FIGURES_WIDTH = 16;
const WIDEST_BAR = 30;
/** Below this a guest is visibly slower than the clock. */
const SLOW_SPEED = 0.9;

function cpuLines(cpus: readonly CpuLoad[], width: number): Line[] {
  const barWidth = Math.min(WIDEST_BAR, Math.floor((width - FIGURES_WIDTH) * 0.45));
  const historyWidth = width - FIGURES_WIDTH - barWidth;
  const peak = Math.max(...cpus.flatMap(({ history }) => history.slice(-historyWidth)));
  const top = SCALES.find((scale) => scale >= peak) ?? 1;
  const scale = `0-${top * 100}%`;
  const heading = [
    ' '.repeat(2 + barWidth),
    paint.green(' usr'),
    paint.magenta(' sys'),
    paint.dim(` idle ${(historyWidth > 14 ? `history ${scale}` : scale).padStart(historyWidth)}`),
  ];
  const rows = cpus.map(({ user, kernel, online, history }, hart): Line => {
    if (!online) return [paint.dim(`${hart} offline`)];
    return [
      `${hart} `,
      ...bar(
        [
          { share: user, style: 'green' },
          { share: kernel, style: 'magenta' },
        ],
        barWidth,
      ),
      formatPercent(user).padStart(4) + formatPercent(kernel).padStart(4),
      paint.dim(formatPercent(1 - user - kernel).padStart(5)),
      ' ',
      paint.cyan(sparkline(history, top, historyWidth)),
    ];
  });
  return [heading, ...rows];
}

const corruptSpan = (count: number): Span =>
  paint[count > 0 ? 'alarm' : 'dim'](`${formatCount(count)} corrupt`);

/** The most important line comes first, since the others may not fit. */
function readerLines(props: Props, width: number): Line[] {
  const { readers, readerTarget, hasDefaultTarget, flood, rates, corrupt } = props;
  if (!hasDefaultTarget && !readerTarget) return [[paint.dim('readers have no target')]];
  const who = [plural(readers, 'reader'), paint.yellow(flood ? ', flood' : '')];
  const rate = `${formatCount(rates.read)} reads/s`;
  const both = [rate, `${formatCount(rates.read)}/s`]
    .map((words) => [...who, paint.dim(' · '), words])
    .find((line) => lineWidth(line) <= width);
  return [
    ...(both ? [both] : [who, [rate]]),
    ...(readerTarget ? [] : [[corruptSpan(corrupt)]]),
    ...(rates.busy > 0 ? [[paint.yellow(`${formatCount(rates.busy)}/s refused: EBUSY`)]] : []),
    ...(rates.failed > 0 ? [[paint.red(`${formatCount(rates.failed)}/s failed`)]] : []),
    ...(readerTarget ? [truncateStart([paint.dim(foreignName(readerTarget))], width)] : []),
  ];
}

export const CpuPane = memo(function CpuPane(props: Props): ReactElement {
  const { cpus, speed, corrupt } = props;
  const { width, height } = inside(props);
  const load = cpus.length > 0 ? cpuLines(cpus, width) : [];
  const below = readerLines(props, width);
  const gap = Math.max(0, height - load.length - below.length);
  const lines = [...load, ...Array<Line>(gap).fill([]), ...below];
  const slow = speed < SLOW_SPEED ? [paint.dim(`at ${speed.toFixed(2)}× real time`)] : [];
  // With many harts in little room, the readers move into the border.
  const caption = load.length < height ? slow : below[0];
  const hidesCorruption = corrupt > 0 && load.length + below.length > height;
  return (
    <Panel
      title={[paint.bold('CPU %')]}
      caption={hidesCorruption ? [corruptSpan(corrupt)] : caption}
      lines={lines}
      width={props.width}
      height={props.height}
    />
  );
});
