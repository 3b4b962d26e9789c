import path from 'node:path/posix';
import { memo, type ReactElement } from 'react';
import { foreignName } from '../../text/foreign-text.js';
import { fit, joinLines, type Line, lineWidth, truncate, truncateStart } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { rowsOf, type Scope } from '../keys.js';
import { Lines } from '../panel.js';
import type { ViewState } from '../view-state.js';

type Prompt = NonNullable<ViewState['prompt']>;

/** Returns as many key hints as fit in the width. */
function hints(scopes: readonly Scope[], width: number): Line {
  const rows = rowsOf(scopes).flatMap(({ label, hint }) =>
    hint ? [{ label, text: hint[0], rank: hint[1] }] : [],
  );
  for (let most = Math.max(...rows.map(({ rank }) => rank)); ; most--) {
    const kept = rows.filter(({ rank }) => rank <= most);
    const parts = kept.map(({ label, text }) => [paint.key(label), paint.dim(` ${text}`)]);
    const line = [' ', ...joinLines(parts, '  ')];
    if (most === 0 || lineWidth(line) <= width) return line;
  }
}

export const Footer = memo(
  function Footer({ scopes, width }: { scopes: readonly Scope[]; width: number }): ReactElement {
    return <Lines lines={[hints(scopes, width)]} width={width} height={1} />;
  },
  (a, b) => a.width === b.width && a.scopes.join() === b.scopes.join(),
);

/** Returns the text before the cursor. A long line scrolls to the left. */
function beforeCursor({ entry, line }: Prompt, width: number): Line {
  const label = truncate(
    [paint.key(` write to ${foreignName(path.basename(entry.path))}`)],
    width >> 1,
  );
  return [...label, ': ', ...truncateStart([line.before], width - lineWidth(label) - 3)];
}

export const promptCursor = (prompt: Prompt, width: number): number =>
  lineWidth(beforeCursor(prompt, width));

/** Takes the footer's place while a line for a file is typed. */
export function PromptRow({ prompt, width }: { prompt: Prompt; width: number }): ReactElement {
  const text = [...beforeCursor(prompt, width), prompt.line.after];
  const keys = hints(['prompt'], width);
  const room = width - lineWidth(keys) - 1;
  const line = lineWidth(text) < room ? [...fit(text, room), ...keys] : text;
  return <Lines lines={[line]} width={width} height={1} />;
}
