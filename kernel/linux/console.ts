import type { Machine } from '../../machine/machine.js';
import type { KernelLog } from '../kernel-log.js';

/** Makes Linux print its whole log on the first UART, each line with its level. */
export const CONSOLE_ARGUMENTS = 'console=ttyS0 console_msg_format=syslog ignore_loglevel';

const PREFIX = /^<(\d+)>(?:\[ *(\d+\.\d+)\] )?/;
const INFO_LEVEL = 6;
const LEVEL_MASK = 7;
const LONGEST_LINE = 2048;
const [LINE_FEED, CARRIAGE_RETURN] = [10, 13];

/**
 * Reads the log from the console, which keeps working through an oops or a panic. Returns a function
 * that drops an unfinished line.
 */
export function readConsole(machine: Machine, log: KernelLog): () => void {
  let bytes: number[] = [];
  machine.uarts[0]!.onTransmit = (byte) => {
    if (byte !== LINE_FEED && bytes.push(byte) < LONGEST_LINE) return;
    if (bytes.at(-1) === CARRIAGE_RETURN) bytes.pop();
    const line = Buffer.from(bytes).toString();
    bytes = [];
    const [prefix = '', priority, seconds] = PREFIX.exec(line) ?? [];
    log.add({
      time: seconds === undefined ? machine.now : Math.round(Number(seconds) * 1e9),
      level: Number(priority ?? INFO_LEVEL) & LEVEL_MASK,
      text: line.slice(prefix.length),
    });
  };
  return () => void (bytes = []);
}
