/** Each command's summary and flags. The parser, the help and shell completion all read them here. */
import { CHECK_FLAGS, TRUST_FLAGS } from './check-flags.js';
import { GUEST_FLAGS, HUNT_FLAGS, hidden, RUN_FLAGS, SETUP_FLAGS, WATCH_FLAGS } from './flags.js';
import { INIT_FLAGS } from './init-flags.js';

export const SHELLS = ['bash', 'zsh', 'fish'] as const;

export const DASHBOARD = {
  summary: 'Open the dashboard, and reload the driver on save. Without a terminal this acts as run',
  flags: { ...WATCH_FLAGS, ...GUEST_FLAGS, ...TRUST_FLAGS, ...hidden(RUN_FLAGS) },
};

export const COMMANDS = {
  run: {
    summary: "Print what the course's client would print",
    flags: { ...RUN_FLAGS, ...GUEST_FLAGS, ...TRUST_FLAGS, ...hidden(WATCH_FLAGS) },
  },
  check: {
    summary: "Grade by the course's rubric, and list what else is wrong",
    flags: { ...CHECK_FLAGS, ...GUEST_FLAGS, ...hidden(WATCH_FLAGS) },
  },
  hunt: {
    summary: 'Search schedules of concurrent clients for races and deadlocks',
    flags: { ...HUNT_FLAGS, ...GUEST_FLAGS, ...TRUST_FLAGS, ...hidden(WATCH_FLAGS) },
  },
  init: { summary: 'Write a working driver to edit', flags: INIT_FLAGS },
  setup: {
    summary: 'Prepare Linux now',
    flags: {
      ...SETUP_FLAGS,
      json: { type: 'boolean', default: false, describe: 'Print image, kdir and release as JSON' },
    } as const,
  },
  doctor: {
    summary: 'Say what was found, what is missing and how to get it',
    flags: { ...SETUP_FLAGS, kernel: GUEST_FLAGS.kernel, kdir: GUEST_FLAGS.kdir },
  },
  completion: { summary: 'Print a completion script for a shell', flags: {} },
};
