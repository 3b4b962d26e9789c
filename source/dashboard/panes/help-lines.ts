import { type Line, wrap } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { rowsOf } from '../keys.js';
import type { Scope } from '../scopes.js';

const NOTES = [
  'To edit a driver of your own: kfetch-tui init DIR, then kfetch-tui DIR.',
  'Rates and times are in guest time. Lock figures start again at each reload.',
  'Hold shift to select text with the mouse.',
];

export function helpLines(scopes: readonly Scope[], width: number): Line[] {
  const rows = rowsOf(scopes);
  const indent = Math.max(...rows.map(({ label }) => label.length)) + 1;
  return [
    ...rows.flatMap(({ label, help }) =>
      wrap([paint.key(label.padEnd(indent)), help], width, indent),
    ),
    [],
    ...NOTES.flatMap((note) => wrap([paint.dim(note)], width)),
  ];
}
