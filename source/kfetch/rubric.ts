/** The course's rubric, and its rules for the names in a submission. */
import path from 'node:path/posix';
import type { Scorecard } from '../check/scorecard.js';
import type { DriverTester } from '../check/tester.js';
import type { Layout } from '../target/archive/layout.js';
import { quote } from '../text/foreign-text.js';

/** The points of each item, in the order shown. */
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

/** A browser or an upload form may have added to the zip's name, or have replaced it. */
function idOf(stem: string, main: string): string {
  const id = /^kfetch_mod_(.+)\.[cC]$/.exec(path.basename(main))?.[1];
  const isAgreed = id && (path.dirname(main) === id || stem.split(/[^a-z\d]+/i).includes(id));
  return isAgreed ? id : stem;
}

/** Each way in which the names differ from `<id>.zip`, `<id>/Makefile` and `<id>/kfetch_mod_<id>.c`. */
export function namingBreaches(zipName: string, { main, makefile }: Layout): string[] {
  const archive = zipName.normalize('NFC');
  const id = idOf(archive.slice(0, -'.zip'.length), main);
  const expected: [string, string | undefined][] = [
    [`${id}.zip`, archive],
    [`${id}/Makefile`, makefile],
    [`${id}/kfetch_mod_${id}.c`, main],
  ];
  return expected
    .filter(([wanted, seen]) => wanted !== seen)
    .map(([wanted, seen]) => `expected ${quote(wanted)}, but saw ${seen ? quote(seen) : 'none'}`);
}
