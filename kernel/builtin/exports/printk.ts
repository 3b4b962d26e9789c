import type { Bytes } from '../../drivers/api/memory.js';
import type { FormatArgument } from '../../drivers/api/printk.js';
import { Cost } from '../costs.js';
import type { DriverCall } from '../modules/driver-call.js';
import { DriverBug } from '../modules/faults.js';
import { Level } from '../printk.js';
import type { Work } from '../work.js';
import { format } from './format.js';
import { bytesOf, bytesPassed, untilZero } from './kernel-buffer.js';
import { type KernelCalls, natural } from './kernel-calls.js';

/** The watchdog counts a log line as this many steps, so a loop cannot flood the log for long. */
const STEPS_PER_LINE = 500;
const LEVEL_MARK = '\x01';

function printer(usualLevel: number): KernelCalls['printk'] {
  return function* (call, template, ...args) {
    call.step(STEPS_PER_LINE);
    const text = String(format(call, template, args));
    const hasLevel = text.startsWith(LEVEL_MARK) && /[0-7]/.test(text.charAt(1));
    call.kernel.log.print(hasLevel ? Number(text[1]) : usualLevel, text.slice(hasLevel ? 2 : 0));
    yield Cost.printk + Math.min(text.length, 1024) * Cost.printkByte;
  };
}

function* snprintf(
  call: DriverCall,
  to: Bytes,
  size: number,
  template: string,
  ...args: FormatArgument[]
): Work<number> {
  const { steps } = call.kernel;
  const room = bytesPassed(call, to, natural(size, 'the size'));
  const text = format(call, template, args);
  for (const each of args)
    if (ArrayBuffer.isView(each)) steps?.usesBytes('read', untilZero(bytesOf(each)));
  steps?.usesBytes('write', room.subarray(0, text.length + 1));
  call.module.sanitizer?.wrote(to, Math.min(text.length + 1, size));
  if (room.length > 0) room[text.copy(room, 0, 0, room.length - 1)] = 0;
  yield Cost.format + Math.min(text.length, size) * Cost.formatByte;
  return text.length;
}

export const printCalls = {
  printk: printer(Level.warning),
  pr_alert: printer(Level.alert),
  pr_err: printer(Level.error),
  pr_warn: printer(Level.warning),
  pr_notice: printer(Level.notice),
  pr_info: printer(Level.info),
  pr_debug: printer(Level.debug),
  snprintf,

  *scnprintf(call, to, size, template, ...args) {
    return Math.min(yield* snprintf(call, to, size, template, ...args), Math.max(size - 1, 0));
  },

  BUG_ON(_, condition) {
    if (condition) throw new DriverBug('the condition holds');
  },

  WARN_ON(call, condition) {
    if (condition) call.warn('the condition of WARN_ON holds');
    return Boolean(condition);
  },
} satisfies Partial<KernelCalls>;
