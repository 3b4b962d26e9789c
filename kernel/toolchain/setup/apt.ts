import { mkdir, mkdtemp, readdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { hostDistribution } from '../../host/operating-system.js';
import { findProgram } from '../../host/required-tools.js';
import { runOrThrow, runTool, ToolFailure } from '../../host/run-tool.js';

/** The system's hooks write to the system's folders, and we need no index but the packages'. */
const CONFIGURATION = `
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Update::Post-Invoke-Stats;
#clear APT::Install;
#clear AptCli::Hooks;
#clear Acquire::IndexTargets::deb::DEP-11;
#clear Acquire::IndexTargets::deb::CNF;
#clear Acquire::IndexTargets::deb::Contents-deb;
Acquire::Languages "none";
Acquire::Retries "2";
Debug::NoLocking "true";
Dir::Cache::pkgcache "pkgcache.bin";
`;

export function hasApt(): boolean {
  return (
    hostDistribution().family === 'debian' &&
    ['apt-get', 'apt-cache', 'dpkg-deb'].every((program) => findProgram(program))
  );
}

/**
 * The system's apt, with its sources, keys and proxies, but with lists and downloads in a folder of
 * ours. It needs no root and installs nothing.
 */
export class Apt {
  /** Settles once the lists are fetched, with apt's warnings about them. */
  private updated?: Promise<string>;

  constructor(
    private readonly folder: string,
    private readonly signal: AbortSignal,
  ) {}

  /** The names of the packages that start with a prefix. */
  async packageNames(prefix: string): Promise<string[]> {
    const names = await this.run('apt-cache', ['pkgnames', prefix]);
    const warnings = await this.updated;
    // With no lists apt knows no package, which is not the same as the archive having none.
    if (!names.trim() && warnings) {
      throw new ToolFailure('apt could not fetch its package lists. Check the network.', warnings);
    }
    return names.split('\n').filter(Boolean);
  }

  /** The packages, and those they depend on, that the system lacks. Upgrades are left out. */
  async withDependencies(packages: readonly string[]): Promise<string[]> {
    const args = ['install', '--simulate', '--no-install-recommends', ...packages];
    const plan = await this.run('apt-get', args);
    return [...plan.matchAll(/^Inst (\S+) \(/gm)].map((match) => match[1]!);
  }

  /** Downloads packages, which apt checks against the signed lists, and unpacks them under `root`. */
  async extract(
    packages: readonly string[],
    root: string,
    onFraction: (fraction: number) => void,
  ): Promise<void> {
    await this.update();
    const cwd = await mkdtemp(path.join(this.folder, 'debs-'));
    await this.run('apt-get', ['download', '-o', 'APT::Status-Fd=1', ...packages], cwd, (line) => {
      const percent = /^dlstatus:\d+:([\d.]+):/.exec(line)?.[1];
      if (percent) onFraction(Number(percent) / 100);
    });
    for (const deb of await readdir(cwd)) {
      await runOrThrow('dpkg-deb', ['-x', path.join(cwd, deb), root], {
        signal: this.signal,
        failure: `Could not unpack ${deb}.`,
      });
    }
  }

  private get options(): string[] {
    const folders = { 'Dir::State::Lists': 'lists', 'Dir::Cache': 'cache', 'Dir::Log': 'cache' };
    return [
      ...['-q', '-c', path.join(this.folder, 'apt.conf')],
      ...Object.entries(folders).flatMap(([name, to]) => ['-o', `${name}=${this.folder}/${to}`]),
    ];
  }

  /** One broken third-party source fails `update`, so its warnings count only if a later step fails. */
  private update(): Promise<string> {
    return (this.updated ??= (async () => {
      for (const part of ['lists/partial', 'cache/archives/partial']) {
        await mkdir(path.join(this.folder, part), { recursive: true });
      }
      await writeFile(path.join(this.folder, 'apt.conf'), CONFIGURATION);
      const { stderr } = await runTool('apt-get', [...this.options, 'update'], {
        env: { LC_ALL: 'C' },
        signal: this.signal,
      });
      return stderr.replace(/^.*unsandboxed.*\n/gm, '');
    })());
  }

  private async run(
    program: string,
    args: readonly string[],
    cwd?: string,
    onLine?: (line: string) => void,
  ): Promise<string> {
    const warnings = await this.update();
    const { status, stdout, stderr } = await runTool(program, [...this.options, ...args], {
      cwd,
      env: { LC_ALL: 'C' },
      signal: this.signal,
      onLine,
    });
    if (status === 0) return stdout;
    throw new ToolFailure('apt could not get a package. Check the network.', warnings + stderr);
  }
}
