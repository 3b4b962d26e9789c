import { packageRoot } from '../../kernel/host/package-root.js';

/** What the user types to run this program, for the commands that we suggest. */
export function commandName(env: NodeJS.ProcessEnv = process.env): string {
  const isOwnScript =
    env.npm_lifecycle_event === 'start' && env.npm_config_local_prefix === packageRoot;
  if (isOwnScript) return 'npm start --';
  return env.npm_command === 'exec' ? 'npx kfetch-tui' : 'kfetch-tui';
}
