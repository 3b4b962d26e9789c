/** What the tests of a batch share. */
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import type { Recipe } from '../../fixtures/graded-drivers/recipe.js';
import { runCli } from '../../support/cli.js';
import { saved, temporaryFolder } from '../target/archive/zips.js';

export async function checkJson(args: string[], env: NodeJS.ProcessEnv = {}) {
  const { status, stdout, stderr } = await runCli(['check', '--json', ...args], env);
  if (!stdout) throw new Error(`check exited with ${status}:\n${stderr}`);
  return { status, stderr, results: JSON.parse(stdout).results };
}

/** A TypeScript driver that is graded in no time, and scores 20, as it has no /dev/kfetch. */
export const NO_DEVICE: Recipe = {
  language: 'ts',
  edits: {
    'module_init(kfetch_init);': 'module_init(() => 0);',
    'module_exit(kfetch_exit);': 'module_exit(() => {});',
  },
};

/** The same, but its init first runs this as plain JavaScript of the process that grades it. */
export const running = (code: string): Recipe => ({
  language: 'ts',
  edits: {
    ...NO_DEVICE.edits,
    'module_init(kfetch_init);': `module_init(() => { [].at.constructor(${JSON.stringify(code)})(); return 0; });`,
  },
});

/** The environment of a computer whose bubblewrap cannot start. */
export function withoutSandbox(): NodeJS.ProcessEnv {
  const folder = temporaryFolder();
  const script = '#!/bin/sh\necho "bwrap: No permissions to create new namespace" >&2\nexit 1\n';
  writeFileSync(path.join(folder, 'bwrap'), script, { mode: 0o755 });
  return { PATH: `${folder}${path.delimiter}${process.env.PATH}` };
}

/** A file that must not be read, one that must not be made, and a server that must not be reached. */
export async function canaries() {
  const folder = temporaryFolder();
  const visits: unknown[] = [];
  const server = createServer((socket) => visits.push(socket.destroy())).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const text = 'canary-text';
  return {
    text,
    secret: saved('secret.h', text, folder),
    mark: path.join(folder, 'mark'),
    port,
    visits,
  };
}
