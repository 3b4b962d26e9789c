import { MAX_ARGUMENT_BYTES } from '../../../guest/program.js';
import { SYSLOG_ACTION_READ_ALL, SYSLOG_ACTION_READ_CLEAR } from '../../abi.js';
import { callForOutput } from '../../system-calls.js';
import type { Command } from '../command.js';
import { print } from '../streams.js';

/** Of a longer log, the kernel gives the newest lines that fit. */
const LOG_BYTES = MAX_ARGUMENT_BYTES / 2;

export const dmesg: Command = {
  summary: "Print the kernel's log",
  usage: '[-cr]',
  flags: 'cr',
  *run({ flags, stdout }) {
    const action = flags.has('c') ? SYSLOG_ACTION_READ_CLEAR : SYSLOG_ACTION_READ_ALL;
    const { value, output } = yield* callForOutput('syslog', [
      action,
      { outputLength: LOG_BYTES },
      LOG_BYTES,
    ]);
    const raw = output.toString('utf8', 0, value);
    yield* print(stdout, flags.has('r') ? raw : raw.replace(/^<\d+>/gm, ''));
  },
};
