/** Ends a run of the tests by saying what was skipped, and how to have it run. */
import { isInstalled, TOOLS } from './tools.js';

export function skipNotes(skipped: number, has = isInstalled): string[] {
  const missing = Object.entries(TOOLS).filter(([name]) => !has(name));
  const slow = 'The tests that build kernels of their own run with: npm run test:slow';
  if (missing.length === 0) {
    const count = `Skipped: ${skipped}, by a filter or as not meant for this system or run.`;
    return [skipped > 0 ? count : 'No test was skipped.', slow];
  }
  return [
    'These tests are skipped, because a program is missing:',
    ...missing.map(([name, [, tests]]) => `  ${tests} (needs ${name})`),
    'On Debian or Ubuntu, get them with:',
    `  sudo apt-get install ${missing.map(([, [debianPackage]]) => debianPackage).join(' ')}`,
    slow,
  ];
}

export default class SkipReporter {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap(({ children }) => [...children.allTests('skipped')]);
    console.log(skipNotes(skipped.length).join('\n'));
  }
}
