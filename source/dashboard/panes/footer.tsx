import { memo, type ReactElement } from 'react';
import { joinLines, type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { KEY_TABLE } from '../keys.js';
import { Lines } from '../lines.js';

function hintsUpTo(rank: number): Line {
  const hints = KEY_TABLE.flatMap(({ label, hint }) =>
    hint && hint.rank <= rank ? [[paint.key(label), paint.dim(` ${hint.text}`)]] : [],
  );
  return [' ', ...joinLines(hints, '  ')];
}

export const Footer = memo(function Footer({ width }: { width: number }): ReactElement {
  let rank = KEY_TABLE.length;
  while (rank > 0 && lineWidth(hintsUpTo(rank)) > width) rank--;
  return <Lines lines={[hintsUpTo(rank)]} width={width} height={1} />;
});
