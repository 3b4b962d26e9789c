import type { Scorecard } from '../check/scorecard.js';
import type { DriverTester } from '../check/tester.js';

/** The course's rubric: the points of each item, in the order shown. */
export const RUBRIC = {
  build: 10,
  load: 10,
  node: 10,
  hostname: 5,
  kernel: 5,
  cpu: 10,
  cpus: 10,
  mem: 10,
  procs: 10,
  uptime: 10,
  threads: 10,
} as const;

export type ItemId = keyof typeof RUBRIC;

export const ITEM_IDS = Object.keys(RUBRIC) as readonly ItemId[];

export type KfetchScorecard = Scorecard<ItemId>;
export type KfetchTester = DriverTester<ItemId>;
