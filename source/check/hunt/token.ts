/** A replay token, such as `2-3f9a1c-7b2e-0-a12b40`: its format, the driver, its setting, a scenario and a schedule. */
import { createHash } from 'node:crypto';
import { UserError } from '../../../kernel/host/user-error.js';
import type { ScheduleRunner, HuntTarget, Trial } from './runner.js';
import { clientName, type Workload } from './workload.js';

/**
 * Raise it when a change to the board, the build, the steps or the scenarios would give old tokens
 * another meaning, and keep a way to replay those. A token of format 1 does not start with its format.
 * It was made on the first revision of the board.
 */
export const FORMAT = 2;
const TOKEN = /^(?:(2)-)?([\da-f]{6})-([\da-f]{4})-(\d)-((?:[a-z]\d{1,6})*)$/;

export interface Replay extends Pick<Trial, 'scenario' | 'schedule'> {
  readonly format: number;
  /** Hashes of what it was made with. */
  readonly driver: string;
  readonly setting: string;
}

function digest(length: number, parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('hex').slice(0, length);
}

/** By the text of the sources, so that a token still holds when their folder has moved. */
export function driverHash({ module: { sources, bytes } }: HuntTarget): string {
  const texts = [...new Set([...sources.values()].map(({ text }) => text))].sort();
  return digest(6, texts.length > 0 ? texts : [bytes]);
}

export const settingHash = ({ setting }: ScheduleRunner, format: number): string =>
  digest(4, [`${format}`, ...setting]);

export function formatToken(
  { format, driver, setting, scenario, schedule }: Replay,
  { scenarios }: Workload,
): string {
  const slices = schedule.map(({ client, until }) => clientName(client).toLowerCase() + until);
  const parts = [driver, setting, scenarios.indexOf(scenario), slices.join('') || 'a0'];
  return (format === 1 ? parts : [format, ...parts]).join('-');
}

export function parseToken(token: string, { scenarios }: Workload): Replay {
  const [, format = '1', driver = '', setting = '', index, slices = ''] =
    TOKEN.exec(token.trim()) ?? [];
  const scenario = scenarios[Number(index)];
  const schedule = [...slices.matchAll(/(\D)(\d+)/g)].map(([, letter, until]) => ({
    client: letter!.charCodeAt(0) - 'a'.charCodeAt(0),
    until: Number(until),
  }));
  if (scenario && schedule.length > 0 && schedule.every(({ client }) => scenario.clients[client]))
    return { format: Number(format), driver, setting, scenario, schedule };
  throw new UserError(
    '--replay needs a token as hunt or check printed it, such as 2-3f9a1c-7b2e-0-a12b40. Copy all of it.',
  );
}
