import path from 'node:path';
import type { CallSite, SourceLine } from '../../kernel/guest/driver.js';
import { type Fault, type Leak, lineOf, placeOf } from '../../kernel/guest/fault.js';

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
  'use-after-free': 'error',
  uninitialised: 'advice',
  'error-path': 'advice',
  rcu: 'advice',
  'lock-order': 'advice',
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

function kindOf({ kind }: Fault): FindingKind {
  if (kind === 'panic') return 'oops';
  return kind === 'out-of-memory' ? 'leak' : kind;
}

/** Whether the fault makes a command exit with 1. */
export const isErrorFault = (fault: Fault): boolean => SEVERITIES[kindOf(fault)] === 'error';

const HOLDINGS: Readonly<Record<Exclude<Leak['kind'], 'callback'>, string>> = {
  memory: 'memory',
  'device numbers': 'device numbers',
  cdev: 'a cdev',
  class: 'a class',
  node: 'a device node',
  thread: 'a thread',
  other: 'something',
};

/** `occasion` says what was being done, as in `during rmmod`. */
export function findingOfFault(fault: Fault, occasion?: string): Finding {
  const { message, backtrace, related = [] } = fault;
  const place = (site: CallSite): string =>
    `in ${site.function}${site.at ? `, ${placeOf(site)}` : ''}`;
  return {
    kind: kindOf(fault),
    message: occasion ? `${message} (${occasion})` : message,
    at: lineOf(fault),
    evidence: [
      ...backtrace.map(place),
      ...related.map(({ role, site }) => `${role} ${place(site)}`),
    ],
  };
}

/** `occasion` is when it should have been given back, as in `After rmmod`. */
export function findingOfLeak({ kind, description, site }: Leak, occasion: string): Finding {
  const what =
    kind === 'callback'
      ? 'the kernel can still call the module'
      : `the module still holds ${HOLDINGS[kind]} that ${site.function}() took`;
  return { kind: 'leak', message: `${occasion} ${what}: ${description}.`, at: site.at };
}
