/** Which parts of the key table apply. */
import type { DashboardState } from './store.js';
import type { ViewState } from './view-state.js';

export type Scope =
  | 'mask'
  | 'folders'
  | 'files'
  | 'machine'
  | 'initramfs'
  | 'screen'
  | 'shell'
  | 'prompt'
  | 'editing'
  | 'console';

/** Those that apply in every view where nothing is typed. */
export function usualScopes({ isKfetch, hasConsole }: DashboardState): Scope[] {
  const scopes = [isKfetch && 'mask', 'machine', hasConsole && 'initramfs', 'screen'] as const;
  return scopes.filter((scope) => scope !== false);
}

/** Those of the view, even while the help covers it. An earlier scope has the first claim to a key. */
export function scopesOfView({ view, prompt }: ViewState, state: DashboardState): Scope[] {
  if (prompt) return ['prompt', 'editing'];
  if (view === 'Shell') return ['shell', 'editing'];
  if (view === 'Console') return ['console'];
  if (view === 'Devices') return ['folders', 'files', ...usualScopes(state)];
  const hasFiles = view === 'Overview' && !state.isKfetch && state.inventory?.entries.length;
  return hasFiles ? ['files', ...usualScopes(state)] : usualScopes(state);
}

export function activeScopes(viewState: ViewState, state: DashboardState): Scope[] {
  return viewState.help || state.setup ? usualScopes(state) : scopesOfView(viewState, state);
}
