import type { InferredOptionTypes, Options } from 'yargs';
import { JSON_FLAG, text } from '../flags.js';
import type { CheckOptions } from './check.js';

export const CHECK_FLAGS = {
  json: JSON_FLAG,
  junit: text('Also write them to this file as JUnit XML', 'Reports:'),
  csv: text('Also write them to this file as CSV', 'Reports:'),
} satisfies Record<string, Options>;

export function checkOptions({
  drivers = [],
  json,
  junit,
  csv,
}: InferredOptionTypes<typeof CHECK_FLAGS> & { drivers?: string[] }): CheckOptions {
  return { drivers, json, junit, csv };
}
