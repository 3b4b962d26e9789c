/** A replay token, such as `3-3f9a1c-7b2e-0-a12b40`: its format, the driver, its setting, a scenario and a schedule. */
import { createHash } from 'node:crypto';
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import { UserError } from '../../../kernel/host/user-error.js';
import type { Schedule } from './schedule.js';
import { clientName, clientNamed, type Scenario, type Workload } from './workload.js';

/**
 * Add a format when a change to the board, the build, the steps or the scenarios would give old tokens
 * another meaning, and keep a way to replay those.
 */
export const Format = {
  /** As `ordinary`, on the first revision of the board. Such a token does not start with its format. */
  firstBoard: 1,
  /** The clients of a known interface, on the ordinary build and on the sanitized one. */
  ordinary: 2,
  sanitized: 3,
  /** The clients of any driver with its own threads and callbacks, on the sanitized build. */
  anyDriver: 4,
} as const;

const TOKEN = /^(?:([2-4])-)?([\da-f]{6})-([\da-f]{4})-(\d{1,3})-((?:(?:[a-z]{1,2}|_)\d{1,6})+)$/;
const NO_TOKEN =
  '--replay needs a token as hunt or check printed it, such as 3-3f9a1c-7b2e-0-a12b40. Copy all of it.';

export interface Replay {
  readonly format: number;
  /** Hashes of what it was made with. */
  readonly driver: string;
  readonly setting: string;
  /** An index into the workload's scenarios. */
  readonly scenario: number;
  readonly schedule: Schedule;
}

function digest(length: number, parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('hex').slice(0, length);
}

/** By the text of the sources, so that a token still holds when their folder has moved. */
export function driverHash({ sources, bytes }: ModuleImage): string {
  const texts = [...new Set([...sources.values()].map(({ text }) => text))].sort();
  return digest(6, texts.length > 0 ? texts : [bytes]);
}

export const settingHash = (setting: readonly string[], format: number): string =>
  digest(4, [`${format}`, ...setting]);

export function formatToken({ format, driver, setting, scenario, schedule }: Replay): string {
  const slices = schedule.map(({ client, until }) => clientName(client).toLowerCase() + until);
  const parts = [driver, setting, scenario, slices.join('') || 'a0'];
  return (format === Format.firstBoard ? parts : [format, ...parts]).join('-');
}

/** `workload` is that of the formats whose scenarios are known before the driver is loaded. */
export function parseToken(token: string, workload: Workload): Replay {
  const [, format = '1', driver, setting = '', index, slices = ''] = TOKEN.exec(token.trim()) ?? [];
  if (driver === undefined) throw new UserError(NO_TOKEN);
  const schedule = [...slices.matchAll(/(\D+)(\d+)/g)].map(([, name, until]) => ({
    client: clientNamed(name!.toUpperCase()),
    until: Number(until),
  }));
  const replay = { format: Number(format), driver, setting, scenario: Number(index), schedule };
  if (replay.format !== Format.anyDriver) scenarioOf(replay, workload);
  return replay;
}

export function scenarioOf(replay: Replay, { scenarios, wholeDriver }: Workload): Scenario {
  const scenario = scenarios[replay.scenario];
  const fits = wholeDriver || replay.schedule.every(({ client }) => scenario?.clients[client]);
  if (scenario && fits) return scenario;
  throw new UserError(NO_TOKEN);
}
