/** Finds the one line that says what a report of the kernel's is about. */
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
  if (cache) return `${words}, in an object of ${cache}`;
  // UBSAN's first line has only the kind of fault.
  return words.startsWith('UBSAN') && lines[index + 1] ? `${words}: ${lines[index + 1]}` : words;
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
