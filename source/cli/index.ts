/** The list of commands. It imports nothing at once, since it is read before anything else starts. */
import type { Command } from './command.js';

const COMMANDS: Record<string, () => Promise<{ default: Command }>> = {
  // For yargs, `$0` is the command that runs when none is named.
  $0: () => import('./dashboard.js'),
  run: () => import('./run.js'),
  check: () => import('./check.js'),
  hunt: () => import('./hunt.js'),
  init: () => import('./init.js'),
  setup: () => import('./setup.js'),
  doctor: () => import('./doctor.js'),
  completion: () => import('./completion.js'),
};

export const isCommandName = (word = ''): boolean => Object.hasOwn(COMMANDS, word);

/** Loads the commands with these names, or else all, in the order of the list. */
export function loadCommands(names = Object.keys(COMMANDS)): Promise<[string, Command][]> {
  const wanted = Object.entries(COMMANDS).filter(([name]) => names.includes(name));
  return Promise.all(wanted.map(async ([name, load]) => [name, (await load()).default]));
}
