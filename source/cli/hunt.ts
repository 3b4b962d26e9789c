import { UserError } from '../../kernel/host/user-error.js';
import { wholeNumber } from '../target/option-table.js';
import { defineCommand } from './command.js';
import { DRIVER, DRIVER_FLAGS, JSON_FLAG, sessionOptions, text } from './flags.js';

export default defineCommand({
  summary: 'Search schedules of concurrent clients for races and deadlocks',
  usage: '[driver]',
  positionals: { driver: DRIVER },
  flags: {
    seed: text('Which schedules to try (default 1)', 'Search:'),
    schedules: text('How many to try at most (default 1000)', 'Search:'),
    replay: text("Run a finding's schedule again, by its token", 'Search:'),
    exec: text('Also race these guest shell commands', 'Search:'),
    json: JSON_FLAG,
    ...DRIVER_FLAGS,
  },
  examples: [
    ['$0 hunt hw3 --seed 7', 'Try other schedules than last time'],
    ["$0 hunt toy --copy ctl --exec 'ctl'", 'Race your own program too'],
  ],
  async handler(flags) {
    const { replay, exec, json } = flags;
    if (replay !== undefined && (flags.seed ?? flags.schedules) !== undefined)
      throw new UserError('--replay runs one schedule, so it takes no --seed or --schedules.');
    const seed = wholeNumber('seed', flags.seed, [0, Number.MAX_SAFE_INTEGER]);
    const schedules = wholeNumber('schedules', flags.schedules, [1, 10_000_000]);
    const { huntDriver } = await import('./hunt-driver.js');
    return huntDriver(sessionOptions(flags), { seed, schedules, replay, exec, json });
  },
});
