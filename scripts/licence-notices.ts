import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Plugin } from 'esbuild';

const PACKAGE_FOLDER = /^(.*node_modules\/(?:@[^/]+\/)?[^/]+)\//;

function notice(folder: string): string {
  const { name, version, license } = JSON.parse(
    readFileSync(path.join(folder, 'package.json'), 'utf8'),
  ) as Record<string, string>;
  const texts = readdirSync(folder)
    .filter((file) => /^licen[cs]e/i.test(file))
    .map((file) => readFileSync(path.join(folder, file), 'utf8').trim());
  return [`${name} ${version} (${license})`, ...texts].join('\n\n');
}

/**
 * The bundles hold copies of other packages, whose licences ask that their notices go with them.
 * One plugin serves several builds, and the last to end writes the whole list.
 */
export function licenceNotices(file: string): Plugin {
  const folders = new Set<string>();
  return {
    name: 'licence-notices',
    setup(build) {
      build.initialOptions.metafile = true;
      build.onEnd(({ metafile }) => {
        for (const input of Object.keys(metafile?.inputs ?? {})) {
          const folder = PACKAGE_FOLDER.exec(input)?.[1];
          if (folder) folders.add(folder);
        }
        const notices = [...folders].sort().map(notice);
        mkdirSync(path.dirname(file), { recursive: true });
        writeFileSync(file, `${notices.join(`\n\n${'-'.repeat(72)}\n\n`)}\n`);
      });
    },
  };
}
