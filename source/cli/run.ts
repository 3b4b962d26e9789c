import { UserError } from '../../kernel/host/user-error.js';
import { CLIENT_FLAGS } from '../kfetch/client.js';
import { defineCommand } from './command.js';
import { DRIVER, DRIVER_FLAGS, sessionOptions, text } from './flags.js';

export const RUN_FLAGS = {
  ...Object.fromEntries(
    CLIENT_FLAGS.map(({ flag, description }) => [
      flag,
      { type: 'boolean', describe: `Show ${description}`, group: 'Run:' } as const,
    ]),
  ),
  exec: text('Run these guest shell commands instead of the client', 'Run:'),
};

/** The guest shell commands that the flags ask for, if they ask for any. */
export function scriptOf(flags: { exec?: string } & Record<string, unknown>): string | undefined {
  const letters = CLIENT_FLAGS.map(({ flag }) => (flags[flag] ? flag : '')).join('');
  if (!letters) return flags.exec;
  if (flags.exec === undefined) return `kfetch -${letters}`;
  throw new UserError(
    `--exec runs instead of the client. Put the flags inside: --exec 'kfetch -${letters}'`,
  );
}

export default defineCommand({
  summary: "Print what the course's client would print",
  usage: '[driver]',
  positionals: { driver: DRIVER },
  flags: { ...RUN_FLAGS, ...DRIVER_FLAGS },
  examples: [
    ['$0 run hw3 -cm', 'Show the CPU model and the memory'],
    ["$0 run hw3 --exec 'lsmod; dmesg'", 'Run guest shell commands'],
  ],
  async handler(flags) {
    const [options, script] = [sessionOptions(flags), scriptOf(flags)];
    return (await import('./run-script.js')).runInGuest(options, script);
  },
});
