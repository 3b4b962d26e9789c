import type { ReactElement } from 'react';
import { foreignName } from '../../text/foreign-text.js';
import { fit, type Line, lineWidth, truncate } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { panesOf } from '../driver-panes.js';
import { Lines } from '../panel.js';
import type { DashboardState } from '../store.js';
import { FAILURE_NAMES } from './problem-pane.js';

const NARROWEST_LABEL = 14;

function status(state: DashboardState): Line {
  const { setup, booting, building, driver, build, fault, loads, reloadSeconds = 0 } = state;
  if (setup) return [paint.yellow('○ setting up')];
  if (building) return [paint.yellow(booting ? '○ booting and building' : '○ building')];
  if (build?.ok === false) return [paint.alarm('● build failed')];
  if (booting) return [paint.yellow('○ booting')];
  if (driver === 'loading') return [paint.yellow('○ loading')];
  const failure = fault && !fault.ofOldDriver && FAILURE_NAMES[fault.kind].status;
  if (failure) return [paint.alarm(`● ${failure}`)];
  if (driver === 'removed') return [paint.yellow('○ removed by hand')];
  if (driver === 'absent') return [paint.yellow('○ starting')];
  const { errorStatus } = panesOf(state);
  if (errorStatus) return [paint.alarm(`● ${errorStatus}`)];
  const warnings = build?.diagnostics.filter(({ severity }) => severity === 'warning').length ?? 0;
  return [
    paint.green('● loaded'),
    loads > 1 ? `, reload ${loads - 1} in ${reloadSeconds.toFixed(2)} s` : '',
    paint.yellow(warnings > 0 ? `, ${plural(warnings, 'warning')}` : ''),
  ];
}

export function Header({ state, width }: { state: DashboardState; width: number }): ReactElement {
  const { label, kernelTitle, harts, paused } = state;
  const middle = [...(paused ? [paint.yellow('paused ')] : []), ...status(state)];
  const name = [paint.bold(foreignName(label))];
  const product = [paint.key('kfetch-tui'), '  '];
  const kernel = kernelTitle ? [foreignName(kernelTitle)] : [];
  const board = kernelTitle ? [...kernel, paint.dim(` · ${plural(harts, 'hart')}`)] : [];

  // The status and the kernel always show; the hart count, the product name and the label may be cut.
  const room = (...parts: Line[]): number => width - 5 - lineWidth([...middle, ...parts.flat()]);
  const right = room(product, name, board) >= 0 ? board : kernel;
  const prefix = room(product, name, right) >= 0 ? product : [];
  const shownName = label
    ? [...truncate(name, Math.max(NARROWEST_LABEL, room(prefix, right))), ' ']
    : [];
  const left = fit([' ', ...prefix, ...shownName, ...middle], width - lineWidth(right) - 2);
  return <Lines lines={[[...left, ' ', ...right]]} width={width} height={1} />;
}
