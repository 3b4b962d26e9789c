/** These functions say which parts of the key table apply. */
import { panesOf } from './driver-panes.js';
import type { Scope } from './keys.js';
import type { DashboardState } from './store.js';
import type { ViewState } from './view-state.js';

/** These scopes apply in every view where nothing is typed. */
export function usualScopes(state: DashboardState): Scope[] {
  const initramfs: Scope[] = state.hasConsole ? ['initramfs'] : [];
  return [...panesOf(state).scopes, 'machine', ...initramfs, 'screen'];
}

/** Returns the view's scopes, even while the help covers it. An earlier scope wins a shared key. */
export function scopesOfView({ view, prompt }: ViewState, state: DashboardState): Scope[] {
  if (prompt) return ['prompt', 'editing'];
  if (view === 'Shell') return ['shell', 'editing'];
  if (view === 'Console') return ['console'];
  if (view === 'Devices') return ['folders', 'files', ...usualScopes(state)];
  const hasFiles =
    view === 'Overview' && panesOf(state).listsFiles && state.inventory?.entries.length;
  return hasFiles ? ['files', ...usualScopes(state)] : usualScopes(state);
}

export function activeScopes(viewState: ViewState, state: DashboardState): Scope[] {
  return viewState.help || state.setup ? usualScopes(state) : scopesOfView(viewState, state);
}
