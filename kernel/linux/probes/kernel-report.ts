/** Finds the one line that says what a report of the kernel's is about, and the kind of its fault. */
import type { Fault } from '../../guest/fault.js';
import { isIncidental } from '../../observe/kernel-log.js';

/** What one call of `printk` said, which may be several lines. */
export interface KernelMessage {
  readonly text: string;
  /** The function that made the call. */
  readonly printer?: string;
}

const CUT_HERE = '[ cut here ]';
/** How the debug options begin a report: lockdep, the slab allocator, KASAN, UBSAN and the rest. */
const HEADLINE =
  /^(?:\[ )?(?:BUG: |WARNING: |BUG \S+ \(.*?\): |(?=UBSAN: |usercopy: ))(.*?)(?: \])?$/;
/** The kernel's own file and line, or the task's name and state, say nothing of the driver. */
const LOCATION_SUFFIX = / (at|in) \S+:\d+(:\d+)?$|: \S+\/\d+\/0x\w+$| on CPU#\d+, .*|\+0x\w+\/0x.*/;

/** For a headline that has only the kind of fault, the later line that says more. */
const DETAILS: readonly [headline: RegExp, detail: RegExp][] = [
  [/^UBSAN/, /(.+)/],
  [/^KASAN/, /^(\w+ of size \d+)/],
  [/^inconsistent lock state/, /^inconsistent (.*) usage/],
  [/^suspicious RCU/, /^\S+:\d+ (.*?)!*$/],
];

/** What says nothing to a driver's author: a hashed address, or an offset in a function. */
const CLUTTER = /^INFO: |\.(?=,|$)| \(active state \d+\) object: \S+|\+0x\w+\/0x\w+( \[\w+\])?/g;

const TITLES = {
  overrun: 'Overrun',
  'use-after-free': 'Use after free',
  uninitialised: 'Uninitialised',
  leak: 'Leak',
  'lock-order': 'Lock order',
  rcu: 'RCU',
} as const;

/** The headlines that have a kind of their own. The name of the checker is added where they lack it. */
const KINDS: readonly [headline: RegExp, kind: keyof typeof TITLES, checker?: string][] = [
  [/^KASAN: (\S*use-after-|double-free|invalid-free)/, 'use-after-free'],
  [/^KASAN: (\S*out-of-bounds|unknown-crash)/, 'overrun'],
  [/^UBSAN: (array-index-out-of-bounds|object-size-mismatch)/, 'overrun'],
  [/^usercopy: Kernel memory/, 'overrun'],
  [/^(\w+: )?detected (buffer overflow|field-spanning write)/, 'overrun', 'fortify'],
  [/^[\w ]*(Redzone|[Pp]adding) overwritten/, 'overrun', 'slab'],
  [/^(Poison overwritten|Object already free|Invalid object pointer)/, 'use-after-free', 'slab'],
  [/^Objects remaining/, 'leak', 'slab'],
  [/^ODEBUG: free active/, 'leak'],
  [/^ODEBUG: \w+ not available/, 'uninitialised'],
  [/^INFO: trying to register non-static key/, 'uninitialised', 'lockdep'],
  [/^possible (circular|recursive|irq lock inversion) /, 'lock-order', 'lockdep'],
  [/^(inconsistent lock state|\S+-safe -> \S+ lock order)/, 'lock-order', 'lockdep'],
  [/^suspicious RCU usage/, 'rcu', 'lockdep'],
];

const linesOf = (messages: readonly KernelMessage[]): string[] =>
  messages
    .flatMap(({ text }) => text.split('\n'))
    .filter((line) => !isIncidental(line))
    .map((line) => line.trim());

function markedHeadline(messages: readonly KernelMessage[]): string | undefined {
  const lines = linesOf(messages);
  const index = lines.findLastIndex((line) => HEADLINE.test(line));
  const line = lines[index];
  if (line === undefined) return undefined;
  const words = line.replace(HEADLINE, '$1').replace(LOCATION_SUFFIX, '');
  const cache = /^BUG (\S+) \(/.exec(line)?.[1];
  if (cache) {
    // Later kernels head all damage with "Object corrupt", and name it on the line before.
    const damage = /^\[(.* overwritten)\]/.exec(lines[index - 1] ?? '')?.[1];
    return `${damage ?? words}, in an object of ${cache}`;
  }
  const details = DETAILS.find(([headline]) => headline.test(words))?.[1];
  const detail = details && lines.slice(index + 1).find((each) => details.test(each));
  return detail ? `${words}: ${details.exec(detail)![1]}` : words;
}

/** For the messages that led up to a stack dump or a `BUG()`. */
export function headlineOf(messages: readonly KernelMessage[]): string | undefined {
  const relevant = messages.filter((message) => linesOf([message]).length > 0);
  // A report without a headline is the last run of messages that one function printed.
  const last = relevant.at(-1)?.printer;
  const before = last ? relevant.findLastIndex(({ printer }) => printer !== last) : -2;
  const [first] = linesOf(relevant.slice(before + 1));
  return markedHeadline(messages) ?? first?.replace(LOCATION_SUFFIX, '');
}

/** For the messages that led up to a `WARN`, whose own follows a rule. A `WARN_ON` has none. */
export function warnTextOf(messages: readonly KernelMessage[]): string | undefined {
  const rule = messages.findLastIndex(({ text }) => text.includes(CUT_HERE));
  const own = rule < 0 ? '' : (messages[rule + 1]?.text ?? '');
  return own.trim().split('\n')[0] || markedHeadline(messages);
}

/** The kind of fault that a headline tells of, with its message. Most are only warnings. */
export function classify(headline: string): Pick<Fault, 'kind' | 'message' | 'isKernelReport'> {
  const [, kind, checker] = KINDS.find(([pattern]) => pattern.test(headline)) ?? [];
  if (!kind) return { kind: 'warning', message: `Warning: ${headline}` };
  const words = headline.replace(CLUTTER, '');
  const message = `${TITLES[kind]}: ${checker ? `${checker}: ` : ''}${words}`;
  return { kind, message, isKernelReport: true };
}
