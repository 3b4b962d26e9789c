import path from 'node:path';
import { entriesUnder } from '../../host/files.js';
import { ToolFailure } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';
import type { Apt } from './apt.js';
import { download, PREFERRED_VERSION, UPSTREAM } from './download.js';
import type { SetupJob } from './setup-progress.js';
import { isSupported, SOURCE_ADVICE, versionRank } from './user-source.js';

const PACKAGE_PREFIX = 'linux-source-';

/** The preferred version, or else the nearest newer one, whose driver interfaces are more alike. */
export function chooseSourcePackage(names: readonly string[]): string | undefined {
  const versions = names
    .map((name) => name.slice(PACKAGE_PREFIX.length))
    .filter((version) => /^[\d.]+$/.test(version) && isSupported(version))
    .sort((a, b) => versionRank(a) - versionRank(b));
  const chosen =
    versions.find((version) => versionRank(version) >= versionRank(PREFERRED_VERSION)) ??
    versions.at(-1);
  return chosen && PACKAGE_PREFIX + chosen;
}

/** Gets a tarball of Linux into a new `folder`: the distribution's, or else upstream's. */
export async function fetchSource(
  folder: string,
  apt: Apt | undefined,
  job: SetupJob,
): Promise<string> {
  const report = (what: string) => (fraction: number) =>
    job.report('fetch', `Downloading ${what}`, fraction);
  try {
    if (apt) job.report('fetch', 'Reading the package lists', 0);
    const name = apt && chooseSourcePackage(await apt.packageNames(PACKAGE_PREFIX));
    if (name) {
      await apt.extract([name], folder, report(name));
      return findTarball(folder, name);
    }
  } catch (error) {
    if (error instanceof ToolFailure) error.message += `\nOr do without apt: ${SOURCE_ADVICE}`;
    throw error;
  }
  const tarball = path.join(folder, 'linux.tar');
  const onFraction = report(`Linux ${PREFERRED_VERSION}`);
  onFraction(0);
  await download(UPSTREAM, tarball, job.signal, onFraction);
  return tarball;
}

/** Debian puts it in `usr/src`, and Ubuntu in a folder below that. */
function findTarball(root: string, name: string): string {
  const tarball = entriesUnder(root).find(
    ({ entry }) => entry.isFile() && entry.name.startsWith(`${name}.tar`),
  );
  if (tarball) return tarball.file;
  throw new UserError(`The package ${name} holds no tarball. ${SOURCE_ADVICE}`);
}
