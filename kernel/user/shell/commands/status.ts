/** Commands that do nothing but end, at once or later. */
import * as sys from '../../system-calls.js';
import { type Command, UsageError } from '../command.js';

const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86400 };

function endingWith(status: number): Command {
  return {
    summary: `End with status ${status}`,
    usage: '',
    // eslint-disable-next-line require-yield -- It needs nothing of the kernel.
    *run() {
      return status;
    },
  };
}

export const succeed = endingWith(0);
export const fail = endingWith(1);

export const sleep: Command = {
  summary: 'Wait',
  usage: 'NUMBER[smhd]...',
  timeout: Infinity,
  *run({ operands }) {
    if (operands.length === 0) throw new UsageError('missing operand');
    let seconds = 0;
    for (const operand of operands) {
      const [, number, unit = 's'] = /^(\d{1,9}(?:\.\d*)?|\.\d+)([smhd])?$/.exec(operand) ?? [];
      if (!number) throw new UsageError(`invalid time interval '${operand}'`);
      seconds += Number(number) * (UNIT_SECONDS[unit] ?? 1);
    }
    yield* sys.sleep(seconds * 1e9);
  },
};
