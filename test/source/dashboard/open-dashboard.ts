import { onTestFinished } from 'vitest';
import { builtCli } from '../../support/cli.js';
import { Tmux, type TmuxOptions } from '../../support/tmux.js';

/**
 * Runs the command with its process id as the terminal's title. Then says how it ended, and whether
 * the terminal's settings came back.
 */
const WRAPPER = `
  echo "before the dashboard"; settings=$(stty -g)
  sh -c 'printf "\\033]2;$$\\007"; exec "$@"' sh "$@"; status=$?
  [ "$(stty -g)" = "$settings" ] && echo "ended with $status, settings restored"
  sleep 300`;

/** The dashboard in a real terminal, which lasts as long as the current test. Only `--checks` checks each reload. */
export async function openDashboard(args: string[], options?: TmuxOptions): Promise<Tmux> {
  const flags = args.includes('--checks') ? [] : ['--no-checks'];
  const tmux = new Tmux(
    ['sh', '-c', WRAPPER, 'sh', process.execPath, await builtCli(), ...args, ...flags],
    {
      ...options,
      finalText: 'settings restored',
    },
  );
  onTestFinished(() => tmux.close());
  return tmux;
}

export function signalDashboard(tmux: Tmux, signal: string): void {
  process.kill(Number(tmux.variable('pane_title')), signal);
}
