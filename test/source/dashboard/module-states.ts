import type { InventoryEntry } from '../../../kernel/user/inventory/entry.js';
import { HOME } from '../../../source/session/interactive/state.js';
import type { DashboardState } from '../../../source/dashboard/store.js';
import { LOCK } from './sample-state.js';

const file = (path: string, role: InventoryEntry['role'], permissions: number): InventoryEntry => ({
  path,
  role,
  permissions,
  type: 'file',
  isAdded: true,
});
const folder = (path: string, rest: Partial<InventoryEntry> = {}): InventoryEntry => ({
  path,
  type: 'folder',
  isAdded: true,
  ...rest,
});

export const NODE: InventoryEntry = {
  ...file('/dev/lamp', 'node', 0o600),
  type: 'character',
  device: { major: 247, minor: 0 },
};
const MAJOR: InventoryEntry = {
  ...NODE,
  path: '/dev/spare',
  role: 'major',
  device: { major: 60, minor: 0 },
};
export const BRIGHTNESS = file('/sys/devices/platform/lamp.0/brightness', 'attribute', 0o644);
export const LAMP = folder('/sys/devices/platform/lamp.0', {
  role: 'device',
  status: { text: 'bound to lamp', tone: 'good' },
});
const DRIVER = folder('/sys/bus/platform/drivers/lamp', {
  role: 'driver',
  status: { text: 'drives lamp.0', tone: 'good' },
});

export const LAMP_FILES = [
  { ...DRIVER, path: `${LAMP.path}/driver`, target: DRIVER.path },
  BRIGHTNESS,
];

const CREATED = [
  NODE,
  MAJOR,
  BRIGHTNESS,
  file('/sys/module/lamp/parameters/a_parameter_with_a_very_long_name', 'parameter', 0o444),
  LAMP,
  folder('/sys/devices/platform/lamp.1', {
    role: 'device',
    status: { text: 'deferred: supplier battery not ready', tone: 'waiting' },
  }),
  DRIVER,
];

const bytes = (text: string, ending: 'end' | 'limit' | 'waiting') =>
  ({ preview: { path: NODE.path, bytes: Buffer.from(text, 'latin1'), ending } }) as const;

const module: Partial<DashboardState> = {
  label: 'lamp.c',
  moduleName: 'lamp',
  isKfetch: false,
  reading: undefined,
  locks: [],
  inventory: { entries: CREATED, omitted: 0 },
  listing: {
    path: HOME,
    entries: ['/sys', '/proc', '/dev'].map((path) => folder(path, { isAdded: false })),
  },
  parameters: ['watts=60'],
  givenParameters: ['watts=40', 'hidden=1'],
  ...bytes('on\n', 'end'),
};
const empty = { entries: [], omitted: 0 };

/** How each state of a module that is no kfetch driver differs from a healthy session. */
export const MODULE_STATES = {
  'a module': module,
  'a module with locks and readers': {
    ...module,
    locks: [LOCK],
    readerTarget: NODE.path,
    ...bytes('\0\x01\xfe!'.repeat(1024), 'limit'),
  },
  'a read that waits': { ...module, ...bytes('', 'waiting') },
  'a module that creates nothing': {
    ...module,
    inventory: empty,
    parameters: [],
    givenParameters: [],
  },
  'a module removed by hand': { ...module, inventory: empty, driver: 'removed' },
  'a kfetch driver without its node': {
    ...module,
    inventory: { entries: [MAJOR], omitted: 0 },
    missingNode: {},
  },
  'a kfetch driver with a misnamed node': {
    ...module,
    inventory: { entries: [{ ...NODE, path: '/dev/kfetch_mod_1' }], omitted: 0 },
    missingNode: { misnamed: '/dev/kfetch_mod_1' },
  },
  'hostile names': {
    ...module,
    inventory: {
      entries: [
        {
          ...NODE,
          path: `/dev/\x1b[2J\n${'企鵝'.repeat(40)}`,
          status: { text: '\x07\t'.repeat(9) },
        },
      ],
      omitted: 1200,
    },
  },
} satisfies Record<string, Partial<DashboardState>>;
