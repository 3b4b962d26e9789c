import { memo, type ReactElement } from 'react';
import { KFETCH_FIELDS, type KfetchField } from '../../../kernel/kfetch-device.js';
import { fit, type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { Lines } from '../lines.js';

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

export const MaskBar = memo(function MaskBar({
  mask,
  width,
}: {
  mask: number;
  width: number;
}): ReactElement {
  const buttons = KFETCH_FIELDS.flatMap((field) => button(field, mask, width));
  const value = [paint.dim(' mask '), `0b${mask.toString(2).padStart(KFETCH_FIELDS.length, '0')}`];
  const room = width - lineWidth(value) - 1;
  const line = lineWidth(buttons) <= room ? [...fit(buttons, room), ...value] : buttons;
  return <Lines lines={[line]} width={width} height={1} />;
});
