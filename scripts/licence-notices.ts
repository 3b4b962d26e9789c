import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { EsbuildPlugin } from './esbuild-plugin.js';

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

/** The bundle holds copies of other packages, whose licences ask that their notices go with them. */
export const licenceNotices = (file: string): EsbuildPlugin => ({
  name: 'licence-notices',
  setup(build) {
    build.initialOptions.metafile = true;
    build.onEnd(({ metafile }) => {
      if (!metafile) return;
      const folders = Object.keys(metafile.inputs).flatMap(
        (input) => PACKAGE_FOLDER.exec(input)?.[1] ?? [],
      );
      mkdirSync(path.dirname(file), { recursive: true });
      writeFileSync(
        file,
        `${[...new Set(folders)]
          .sort()
          .map(notice)
          .join(`\n\n${'-'.repeat(72)}\n\n`)}\n`,
      );
    });
  },
});
