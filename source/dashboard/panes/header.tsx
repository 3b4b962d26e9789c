import type { ReactElement } from 'react';
import { foreignName } from '../../text/foreign-text.js';
import { fit, joinLines, type Line, lineWidth, truncate } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { panesOf } from '../driver-panes.js';
import { Lines } from '../panel.js';
import type { DashboardState } from '../store.js';
import { checkSummary } from './check-lines.js';
import { FAILURE_NAMES } from './problem-pane.js';

const PRODUCT = [paint.key('kfetch-tui')];
const NARROWEST_LABEL = 14;
const NARROWEST_STATUS = 18;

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
  const name = label ? [paint.bold(foreignName(label))] : [];
  const kernel = kernelTitle ? [foreignName(kernelTitle)] : [];
  const board = kernelTitle ? [...kernel, paint.dim(` · ${plural(harts, 'hart')}`)] : [];
  const checks = checkSummary(state.checks);
  const spaced = (...parts: Line[]): Line =>
    joinLines(
      parts.filter(({ length }) => length > 0),
      '  ',
    );
  const room = (...parts: Line[]): number =>
    width - 1 - lineWidth(spaced(middle, checks, ...parts));

  // Where room is short, these give way in turn: the hart count, the product's name, the end of the
  // label, the kernel, the rest of the label, and the end of the status.
  const product = room(PRODUCT, name, kernel) >= 0 ? PRODUCT : [];
  const shortName = truncate(name, NARROWEST_LABEL);
  const roomy = room(PRODUCT, name, board) >= 0 ? board : kernel;
  const machine = room(shortName, kernel) >= 0 ? roomy : [];
  const shownName = truncate(name, room(product, machine) - 2);
  const named = lineWidth(shownName) > 1 ? [...shownName, ' '] : [];
  const right = truncate(spaced(machine, checks), width - NARROWEST_STATUS);
  const left = fit(
    [' ', ...product, product === PRODUCT ? '  ' : '', ...named, ...middle],
    width - lineWidth(right) - 2,
  );
  return <Lines lines={[[...left, ' ', ...right]]} width={width} height={1} />;
}
