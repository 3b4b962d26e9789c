import path from 'node:path';
import type { SourceLine } from '../../kernel/guest/driver.js';

export type Severity = 'error' | 'advice';

/** An error makes the command exit with 1. Advice never does. */
const SEVERITIES = {
  build: 'error',
  load: 'error',
  'corrupt-output': 'error',
  deadlock: 'error',
  hang: 'error',
  oops: 'error',
  leak: 'error',
  overrun: 'error',
  'data-race': 'advice',
  warning: 'advice',
  'no-eof': 'advice',
  'short-read': 'advice',
  busy: 'advice',
  mask: 'advice',
  logo: 'advice',
  label: 'advice',
  'long-name': 'advice',
} as const satisfies Record<string, Severity>;

export type FindingKind = keyof typeof SEVERITIES;

/** One thing that is wrong with a driver. It is plain data, and its text may quote the driver. */
export interface Finding {
  readonly kind: FindingKind;
  /** A sentence or two, on one line. */
  readonly message: string;
  readonly at?: SourceLine;
  /** Lines that are shown as they are under the message: a backtrace, a block, a timeline. */
  readonly evidence?: readonly string[];
  /** The token for `hunt --replay`. */
  readonly replay?: string;
}

export const isFindingKind = (kind: unknown): kind is FindingKind =>
  typeof kind === 'string' && Object.hasOwn(SEVERITIES, kind);

export const severityOf = ({ kind }: Finding): Severity => SEVERITIES[kind];

export const isError = (finding: Finding): boolean => severityOf(finding) === 'error';

/** A source file as reports name it: from the driver's folder, wherever that lies. */
export const fileName = ({ file }: SourceLine, folder: string): string =>
  path.relative(folder, file);
