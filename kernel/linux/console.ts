import type { Machine } from '../../machine/machine.js';
import type { Guest, Terminal, TerminalSize } from '../guest/index.js';
import type { KernelLog } from '../observe/kernel-log.js';
import { consoleShell, hangUpConsole, resizeConsole } from './console-shell.js';

/** Makes Linux print its whole log on the first UART, from its first line on and with levels. */
export const CONSOLE_ARGUMENTS = 'earlycon console=ttyS0 console_msg_format=syslog ignore_loglevel';

const PREFIX = /^(?:<(\d+)>)?(?:\[ *(\d+\.\d+)\] )?/;
const INFO_LEVEL = 6;
const LEVEL_MASK = 7;
const LONGEST_LINE = 2048;
const [LINE_FEED, CARRIAGE_RETURN] = [10, 13];

/**
 * The first UART. It carries the log, which keeps coming through an oops or a panic, and also the
 * user's terminal. Linux masks the UART's interrupts while it prints its log, which tells the two apart.
 */
export class SerialConsole {
  private line: number[] = [];
  private toTerminal: ((byte: number) => void) | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly log: KernelLog,
  ) {
    const uart = machine.uarts[0]!;
    uart.onTransmit = (byte) =>
      this.toTerminal && uart.state.ier !== 0 ? this.toTerminal(byte) : this.addToLog(byte);
  }

  dropPartialLine(): void {
    this.line = [];
  }

  /** `wake` gets the machine going after input. */
  open(
    guest: Guest,
    wake: () => void,
    size: TerminalSize,
    onOutput: (bytes: Uint8Array) => void,
  ): Terminal {
    const output: number[] = [];
    const toTerminal = (this.toTerminal = (byte): void => {
      if (output.push(byte) === 1)
        queueMicrotask(() => onOutput(Uint8Array.from(output.splice(0))));
    });
    const job = guest.start(consoleShell(() => size));
    let hangUp: Promise<unknown> | undefined;
    let isOpen = true;
    const closed = Promise.allSettled([job.result]).then(async () => {
      isOpen = false;
      await Promise.allSettled([hangUp]);
      if (this.toTerminal === toTerminal) this.toTerminal = undefined;
    });
    return {
      closed,
      type: (bytes) => {
        if (!isOpen) return;
        this.machine.uarts[0]!.receive(bytes);
        wake();
      },
      resize(next) {
        size = next;
        if (isOpen) guest.start(resizeConsole(next));
      },
      close() {
        if (!isOpen) return;
        isOpen = false;
        job.kill();
        hangUp = guest.start(hangUpConsole()).result;
      },
    };
  }

  private addToLog(byte: number): void {
    if (byte !== LINE_FEED && this.line.push(byte) < LONGEST_LINE) return;
    if (this.line.at(-1) === CARRIAGE_RETURN) this.line.pop();
    const line = Buffer.from(this.line).toString();
    this.line = [];
    const [prefix = '', priority, seconds] = PREFIX.exec(line) ?? [];
    this.log.add({
      time: seconds === undefined ? this.machine.now : Math.round(Number(seconds) * 1e9),
      level: Number(priority ?? INFO_LEVEL) & LEVEL_MASK,
      text: line.slice(prefix.length),
    });
  }
}
