import { existsSync } from 'node:fs';
import path from 'node:path';
import { runOrThrow } from '../../kernel/host/run-tool.js';
import { Apt, hasApt } from '../../kernel/toolchain/setup/apt.js';
import { entryFolder, makeEntry } from '../../kernel/toolchain/setup/cache-entry.js';
import { fetchSource } from '../../kernel/toolchain/setup/fetch-source.js';

const FOLDERS = ['samples', 'drivers/char', 'drivers/misc', 'drivers/uio', 'kernel/time', 'lib'];

/** Some folders of the source from which the set-up builds this release. The cache keeps them. */
export function linuxSource(release: string): Promise<string> {
  const entry = entryFolder('source-folders', { release, FOLDERS });
  return makeEntry(entry, {
    read: () => (existsSync(entry) ? entry : undefined),
    async make({ output, scratch, signal }) {
      const apt = hasApt() ? new Apt(path.join(scratch, 'apt'), signal) : undefined;
      const tarball = await fetchSource(scratch, apt, { signal, report() {} });
      const matching = ['--wildcards', '--no-wildcards-match-slash'];
      const members = FOLDERS.map((folder) => `*/${folder}`);
      await runOrThrow('tar', ['--strip-components=1', '-xf', tarball, ...matching, ...members], {
        cwd: output,
        signal,
        failure: `Could not unpack ${tarball}.`,
      });
    },
  });
}
