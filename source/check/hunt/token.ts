/** A replay token, such as `3f9a1c-7b2e-0-a12b40`: the driver, its setting, a scenario and a script. */
import { createHash } from 'node:crypto';
import { UserError } from '../../../kernel/user-error.js';
import type { Arena, Quarry, Trial } from './arena.js';
import { clientName, SCENARIOS } from './scenarios.js';

/** Raise it when a change to steps or scenarios gives old tokens another meaning. */
const FORMAT = 1;
const TOKEN = /^([\da-f]{6})-([\da-f]{4})-(\d)-((?:[a-z]\d{1,6})*)$/;

export interface Replay extends Pick<Trial, 'scenario' | 'script'> {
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
export function driverHash({ module: { sources, bytes } }: Quarry): string {
  const texts = [...new Set([...sources.values()].map(({ text }) => text))].sort();
  return digest(6, texts.length > 0 ? texts : [bytes]);
}

export const settingHash = ({ setting }: Arena): string => digest(4, [`${FORMAT}`, ...setting]);

export function formatToken({ driver, setting, scenario, script }: Replay): string {
  const stretches = script.map(({ client, until }) => clientName(client).toLowerCase() + until);
  return [driver, setting, SCENARIOS.indexOf(scenario), stretches.join('') || 'a0'].join('-');
}

export function parseToken(token: string): Replay {
  const [, driver = '', setting = '', index, stretches = ''] = TOKEN.exec(token.trim()) ?? [];
  const scenario = SCENARIOS[Number(index)];
  const script = [...stretches.matchAll(/(\D)(\d+)/g)].map(([, letter, until]) => ({
    client: letter!.charCodeAt(0) - 'a'.charCodeAt(0),
    until: Number(until),
  }));
  if (scenario && script.length > 0 && script.every(({ client }) => scenario.clients[client]))
    return { driver, setting, scenario, script };
  throw new UserError(
    '--replay needs a token as hunt or check printed it, such as 3f9a1c-7b2e-0-a12b40. Copy all of it.',
  );
}
