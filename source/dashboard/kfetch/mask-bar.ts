import { KFETCH_FIELDS, type KfetchField } from '../../kfetch/device.js';
import { fit, type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import type { KeyRow } from '../keys.js';

/** From this width on the buttons stand further apart. */
const ROOMY_WIDTH = 100;
/** Below this width there is no room for their labels. */
const LABELLED_WIDTH = 64;

function button({ flag, label, bit }: KfetchField, mask: number, width: number): Line {
  const text = width < LABELLED_WIDTH ? '' : ` ${label}`;
  const state = mask & bit ? [paint.green('■'), text] : [paint.dim(`□${text}`)];
  return [
    width < ROOMY_WIDTH ? ' ' : '  ',
    paint.dim('['),
    paint.key(flag),
    paint.dim(']'),
    ...state,
  ];
}

/** The field whose button is at a column. */
export function fieldAt(column: number, width: number): KfetchField | undefined {
  let end = 0;
  return KFETCH_FIELDS.find((field) => column < (end += lineWidth(button(field, 0, width))));
}

export function maskBar(mask: number, width: number): Line {
  const buttons = KFETCH_FIELDS.flatMap((field) => button(field, mask, width));
  const value = [paint.dim(' mask '), `0b${mask.toString(2).padStart(KFETCH_FIELDS.length, '0')}`];
  const room = width - lineWidth(value) - 1;
  return lineWidth(buttons) <= room ? [...fit(buttons, room), ...value] : buttons;
}

export const MASK_KEYS: readonly KeyRow[] = [
  {
    label: KFETCH_FIELDS.map(({ flag }) => flag).join(' '),
    help: `toggle ${KFETCH_FIELDS.map(({ label }) => label).join(', ')}; also 1-6, or click`,
    actions: Object.fromEntries(
      KFETCH_FIELDS.flatMap(({ flag }, index) =>
        [flag, String(index + 1)].map((key) => [
          key,
          { session: { type: 'exercise', action: flag } },
        ]),
      ),
    ),
  },
  {
    label: 'a',
    help: 'select all fields, or none if all are selected',
    actions: { a: { session: { type: 'exercise', action: 'all' } } },
    hint: ['all', 13],
  },
];
