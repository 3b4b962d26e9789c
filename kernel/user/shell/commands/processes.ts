/** Commands for processes and background jobs. */
import type { Nanoseconds } from '../../../guest/index.js';
import type { Program } from '../../../guest/program.js';
import { LAST_SIGNAL } from '../../abi.js';
import { Errno } from '../../errno.js';
import { readFolder } from '../../files.js';
import * as sys from '../../system-calls.js';
import {
  type Command,
  CommandError,
  explaining,
  forEachOperand,
  PROGRAM_TIMEOUT,
  type ShellState,
} from '../command.js';
import { parseCount } from '../numbers.js';
import type { ShellJob } from '../shell-job.js';
import { SIGNALS } from '../signals.js';
import { printLines } from '../streams.js';

const PF_KTHREAD = 0x20_0000;
const LAST_PID = 2 ** 22;
const WAIT_POLL: Nanoseconds = 10e6;

interface Process {
  readonly name: string;
  readonly state: string;
  readonly parent: string;
  readonly group: string;
  readonly isKernelThread: boolean;
}

/** Nothing for a process that has ended. */
function* processOf(pid: number): Program<Process | undefined> {
  const stat = yield* sys.attempt(sys.readFile(`/proc/${pid}/stat`));
  if (stat instanceof sys.SystemCallError) return undefined;
  // A name may hold spaces and parentheses, and no later field does.
  const [, name = '', fields = ''] = /\((.*)\) (.*)/s.exec(String(stat)) ?? [];
  const [state = '', parent = '', group = '', , , , flags] = fields.trim().split(' ');
  return { name, state, parent, group, isKernelThread: (Number(flags) & PF_KTHREAD) !== 0 };
}

export const ps: Command = {
  summary: 'List all processes; state D is an uninterruptible sleep',
  // As in BusyBox, `ps aux` and `ps -ef` are just `ps`.
  usage: '',
  *run({ stdout }) {
    const entries = yield* explaining('/proc', readFolder('/proc'));
    const pids = entries.map(({ name }) => Number(name)).filter(Number.isInteger);
    const rows = ['  PID  PPID STAT COMMAND'];
    for (const pid of pids.sort((a, b) => a - b)) {
      const process = yield* processOf(pid);
      if (!process) continue;
      const { name, state, parent, isKernelThread } = process;
      const command = isKernelThread ? `[${name}]` : name;
      rows.push(`${String(pid).padStart(5)} ${parent.padStart(5)} ${state.padEnd(4)} ${command}`);
    }
    yield* printLines(stdout, rows);
  },
};

function signalOf(text: string): number {
  if (/^\d+$/.test(text)) return parseCount(text, 0, LAST_SIGNAL);
  const name = text.toUpperCase().replace(/^SIG/, '');
  const [number] = SIGNALS[name] ?? [];
  if (number === undefined) throw new CommandError(`bad signal name '${text}'`);
  return number;
}

function jobOf({ jobs }: ShellState, operand: string): ShellJob {
  const job = jobs.get(Number(operand.slice(1)));
  if (!job) throw new CommandError(`${operand}: no such job`);
  return job;
}

/** Spares init's child that starts every job, without which the guest would never answer again. */
function* signalProcess(pid: number, signal: number): Program<void> {
  const [init, target] = [yield* processOf(1), yield* processOf(pid)];
  const isLauncher = init && target?.name === init.name && target.group === init.group;
  if (isLauncher && signal !== 0) throw new sys.SystemCallError('kill', Errno.EPERM);
  yield* sys.kill(pid, signal);
}

export const kill: Command = {
  summary: 'Send a signal to processes or jobs',
  usage: '[-SIGNAL] {PID | %JOB}...',
  run(invocation) {
    const targets = [...invocation.operands];
    const option = targets[0]?.startsWith('-') ? targets.shift()!.slice(1) : 'TERM';
    const signal = signalOf(option === 's' ? (targets.shift() ?? '') : option);
    return forEachOperand(invocation, targets, function* (target) {
      if (target.startsWith('%')) {
        yield* explaining(target, jobOf(invocation.shell, target).signal(signal));
      } else {
        yield* explaining(
          `can't kill pid ${target}`,
          signalProcess(parseCount(target, 1, LAST_PID), signal),
        );
      }
    });
  },
};

export const jobs: Command = {
  summary: 'List what runs in the background, after &',
  usage: '',
  flags: '',
  run: ({ shell, stdout }) =>
    printLines(
      stdout,
      [...shell.jobs].map(([number, { text }]) => `[${number}]  Running  ${text}`),
    ),
};

export const wait: Command = {
  summary: 'Wait for all background jobs, or for these',
  usage: '[%JOB]...',
  flags: '',
  timeout: PROGRAM_TIMEOUT,
  *run({ operands, shell }) {
    const isAwaited = (number: number): boolean =>
      operands.length === 0 || operands.includes(`%${number}`);
    const other = operands.find((operand) => !/^%\d+$/.test(operand));
    if (other !== undefined) throw new CommandError(`${other}: no such job`);
    while ([...shell.jobs.keys()].some(isAwaited)) yield* sys.sleep(WAIT_POLL);
  },
};
