/** Installs and builds, each only if it is out of date. It needs nothing but Node and npm. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import process from 'node:process';

const BUILD_FILES = ['cli.tsx', 'package-lock.json', 'tsconfig.json', 'tsup.config.ts'];
const BUILD_FOLDERS = ['source', 'kernel', 'machine', 'scripts'];
const STAMP = 'dist/.sources';

function readJson(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

/** Standard output belongs to the command that follows. On Windows npm needs a shell. */
function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** npm lists what it has installed in a lock file of its own. */
function isInstalled() {
  const installed = readJson('node_modules/.package-lock.json')?.packages ?? {};
  return Object.entries(readJson('package-lock.json').packages).every(
    ([folder, { version, optional }]) =>
      !folder || optional || installed[folder]?.version === version,
  );
}

function hashOfSources() {
  const sources = BUILD_FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => path.join(folder, name)),
  );
  const hash = createHash('sha256');
  for (const file of [...BUILD_FILES, ...sources.sort()]) {
    const { size, mtimeMs } = statSync(file);
    hash.update(`${file} ${size} ${mtimeMs}\n`);
  }
  return hash.digest('hex');
}

process.chdir(path.join(import.meta.dirname, '..'));
// npm would warn that Ink asks for Node 22, although the bundled parts of it run on Node 20.
if (!isInstalled())
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error');
const hash = hashOfSources();
if (readJson(STAMP) !== hash) {
  run('npm run --silent build -- --silent');
  writeFileSync(STAMP, JSON.stringify(hash));
}
