import type { SessionState } from '../../session/state.js';
import { joinLines, type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { tabViews, type View, type ViewState } from '../view-state.js';

/** A pane's corners, and the spaces around its title. */
const MARGINS = 4;
const KEYS: Partial<Record<View, string>> = { Shell: ':', Console: '!' };

/** The title of a view: its name among the others', or alone in a narrow pane. */
export function viewTabs({ view, help }: ViewState, state: SessionState, width: number): Line {
  if (help) return [paint.bold('Help')];
  const names: View[] = [...tabViews(state), 'Shell'];
  if (state.hasConsole) names.push('Console');
  const own = [paint.key(`[${view}]`)];
  const tabs = joinLines(
    names.map((name) => (name === view ? own : [paint.dim((KEYS[name] ?? '') + name)])),
    '  ',
  );
  return names.includes(view) && lineWidth(tabs) <= width - MARGINS ? tabs : own;
}
