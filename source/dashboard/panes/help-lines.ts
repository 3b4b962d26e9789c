import { type Line, wrap } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { KEY_TABLE } from '../keys.js';

const NOTES = [
  'To edit a driver of your own: kfetch-tui init DIR, then kfetch-tui DIR.',
  'Rates and times are in guest time. Lock figures start again at each reload.',
  'Hold shift to select text with the mouse.',
];

export function helpLines(width: number): Line[] {
  const indent = Math.max(...KEY_TABLE.map(({ label }) => label.length)) + 1;
  return [
    ...KEY_TABLE.flatMap(({ label, help }) =>
      wrap([paint.key(label.padEnd(indent)), help], width, indent),
    ),
    [],
    ...NOTES.flatMap((note) => wrap([paint.dim(note)], width)),
  ];
}
