/** Installs the package as users do, outside the checkout, and uses it. */
import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { packageRoot } from '../kernel/host/package-root.js';
import { linuxInstallation } from './support/linux.js';
import { Tmux } from './support/tmux.js';
import { hasTool } from './support/tools.js';

const INSTALL_TIMEOUT = 900_000;
const scratch = mkdtempSync(path.join(os.tmpdir(), 'kfetch-package-'));
const checkout = path.join(scratch, 'checkout');
// `npm test` leaves settings in the environment that would tie these installs to the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(?!config_(registry|cache|userconfig)$)/.test(name),
  ),
);

async function run(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, env: { ...env, NO_COLOR: '1' } })).stdout;
}

const sources = {
  async 'npm pack'() {
    const modules = path.join(checkout, 'node_modules');
    symlinkSync(path.join(packageRoot, 'node_modules'), modules);
    const name = (await run(checkout, 'npm', 'pack', '--silent')).trim();
    rmSync(modules);
    const tarball = path.join(checkout, name);
    expect(statSync(tarball).size).toBeLessThan(1.5 * 2 ** 20);
    return tarball;
  },
  'a git URL': async () => `git+${pathToFileURL(checkout)}`,
};

/** The example in the manual, so that it cannot go stale. */
const documentedTest = /```ts\n([^]*?)```/.exec(
  readFileSync(path.join(packageRoot, 'docs/library.md'), 'utf8'),
)[1];

describe.skipIf(!hasTool('git') || !hasTool('tmux'))('the package', () => {
  beforeAll(async () => {
    const files = await run(
      packageRoot,
      'git',
      'ls-files',
      '-z',
      '--cached',
      '--others',
      '--exclude-standard',
    );
    for (const file of files
      .split('\0')
      .filter((name) => name && existsSync(path.join(packageRoot, name)))) {
      cpSync(path.join(packageRoot, file), path.join(checkout, file));
    }
    await run(checkout, 'git', 'init');
    await run(checkout, 'git', 'add', '.');
    await run(
      checkout,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@localhost',
      'commit',
      '-m',
      'Package',
    );
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  describe.each(Object.keys(sources))('from %s', (source) => {
    const home = path.join(scratch, source);
    const kfetchTui = (...args) =>
      run(home, path.join(home, 'node_modules/.bin/kfetch-tui'), ...args);
    const tool = (file, ...args) =>
      run(home, process.execPath, path.join(packageRoot, 'node_modules', file), ...args);

    beforeAll(async () => {
      mkdirSync(home);
      writeFileSync(path.join(home, 'package.json'), '{ "type": "module" }');
      await run(home, 'npm', 'install', '--prefer-offline', await sources[source]());
      await kfetchTui('init', 'my-driver', '--lang', 'ts');
    }, INSTALL_TIMEOUT);

    it('brings no other package along', () => {
      const installed = readdirSync(path.join(home, 'node_modules'));
      expect(installed.filter((name) => !name.startsWith('.'))).toEqual(['kfetch-tui']);
    });

    it('opens the dashboard', async () => {
      const tmux = new Tmux(['env', path.join(home, 'node_modules/.bin/kfetch-tui')]);
      const screen = await tmux.waitFor('Uptime:').finally(() => tmux.close());
      expect(screen).toContain('Built-in kernel');
    });

    it('runs a TypeScript driver and a C driver', async () => {
      expect(await kfetchTui('run', 'my-driver', '-r')).toMatch(/Kernel: \S*builtin/);
      await kfetchTui('init', 'in-c');
      expect(await kfetchTui('run', 'in-c', '-r')).toContain(
        `Kernel: ${(await linuxInstallation()).release}`,
      );
    });

    it("passes the manual's Vitest example, which checks against its types", async () => {
      for (const name of ['vitest', '@types']) {
        symlinkSync(
          path.join(packageRoot, 'node_modules', name),
          path.join(home, 'node_modules', name),
        );
      }
      writeFileSync(path.join(home, 'driver.test.ts'), documentedTest);
      expect(await tool('vitest/vitest.mjs', 'run')).toMatch(/Tests +\d+ passed \(/);
      const options = [
        '--noEmit',
        '--strict',
        '--skipLibCheck',
        '--module',
        'nodenext',
        '--types',
        'node',
      ];
      expect(
        await tool('typescript/bin/tsc', ...options, 'driver.test.ts', 'my-driver/kfetch.ts'),
      ).toBe('');
    });
  });
});
