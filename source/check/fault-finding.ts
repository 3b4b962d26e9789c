/** What the guest noticed, as findings. */
import {
  type Fault,
  type FaultKind,
  type Leak,
  lineOf,
  placeOf,
} from '../../kernel/guest/fault.js';
import type { Finding, FindingKind } from './finding.js';

const KINDS: Readonly<Record<FaultKind, FindingKind>> = {
  oops: 'oops',
  panic: 'oops',
  deadlock: 'deadlock',
  hang: 'hang',
  'out-of-memory': 'leak',
  warning: 'warning',
};

const HOLDINGS: Readonly<Record<Leak['kind'], string>> = {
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
  const { kind, message, backtrace } = fault;
  return {
    kind: KINDS[kind],
    message: occasion ? `${message} (${occasion})` : message,
    at: lineOf(fault),
    evidence: backtrace.map((site) => `in ${site.function}${site.at ? `, ${placeOf(site)}` : ''}`),
  };
}

/** `occasion` is when it should have been given back, as in `After rmmod`. */
export function findingOfLeak({ kind, description, site }: Leak, occasion: string): Finding {
  return {
    kind: 'leak',
    message: `${occasion} the module still holds ${HOLDINGS[kind]} that ${site.function}() took: ${description}.`,
    at: site.at,
  };
}
