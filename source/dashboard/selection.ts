/** The list that is on the screen, and the entry that is selected in it. */
import { type InventoryEntry, ROLES } from '../../kernel/user/inventory/entry.js';
import { HOME } from '../session/interactive/state.js';
import { panesOf } from './driver-panes.js';
import type { DashboardState } from './store.js';
import type { ListPosition, ViewState } from './view-state.js';

export interface Selection {
  /** This is undefined until the guest has answered. */
  readonly entries?: readonly InventoryEntry[];
  readonly index: number;
  readonly entry?: InventoryEntry;
}

const isInDeviceModel = ({ role }: InventoryEntry): boolean =>
  ROLES.indexOf(role!) >= ROLES.indexOf('device');

/** The first page of the Devices view: the module's part of the device model, its files, and the rest. */
function homeEntries(
  { inventory }: DashboardState,
  shortcuts: readonly InventoryEntry[],
): InventoryEntry[] | undefined {
  if (!inventory) return undefined;
  const { entries } = inventory;
  const others = shortcuts.filter(({ path }) => !entries.some((each) => each.path === path));
  return [
    ...entries.filter(isInDeviceModel),
    ...entries.filter((entry) => !isInDeviceModel(entry)),
    ...others.filter(({ isAdded }) => isAdded),
    ...others.filter(({ isAdded }) => !isAdded),
  ];
}

function entriesIn(folder: string, state: DashboardState): readonly InventoryEntry[] | undefined {
  const { listing } = state;
  if (listing?.path !== folder) return undefined;
  if ('error' in listing) return [];
  return folder === HOME ? homeEntries(state, listing.entries) : listing.entries;
}

function select(
  entries: readonly InventoryEntry[] | undefined,
  { path, index }: ListPosition,
): Selection {
  const found = entries?.findIndex((entry) => entry.path === path) ?? -1;
  const at = found >= 0 ? found : Math.max(0, Math.min(index, (entries?.length ?? 0) - 1));
  return { entries, index: at, entry: entries?.[at] };
}

export function selectionOf(viewState: ViewState, state: DashboardState): Selection {
  const { view, opened, location, listPosition } = viewState;
  if (view === 'Overview' && panesOf(state).listsFiles)
    return select(state.inventory?.entries, listPosition);
  if (view !== 'Devices') return { index: 0 };
  return opened
    ? { index: 0, entry: opened.entry }
    : select(entriesIn(location.folder, state), location);
}

/** Selects the entry at an index, or the nearest one if the index is out of range. */
export function selectAt(viewState: ViewState, state: DashboardState, wanted: number): ViewState {
  const { entries } = selectionOf(viewState, state);
  if (!entries) return viewState;
  const { index, entry } = select(entries, { index: wanted });
  const listPosition = { index, path: entry?.path };
  return viewState.view === 'Overview'
    ? { ...viewState, listPosition, showsOutcome: false }
    : { ...viewState, location: { ...viewState.location, ...listPosition }, showsOutcome: false };
}
