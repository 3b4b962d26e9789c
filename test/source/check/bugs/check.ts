import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { packageRoot } from '../../../../kernel/host/package-root.js';
import { type GradeOptions, gradeDriver } from '../../../../source/kfetch/grade.js';
import { openTarget } from '../../../../source/target/index.js';

export const buggyModule = (name: string) =>
  path.join(packageRoot, 'test/fixtures/buggy-modules', name);

/** What `check` says of a driver, by default without the rubric. */
export async function check(driver: string, options: GradeOptions = { rubric: false }, flags = {}) {
  const target = await openTarget({ ...DEFAULT_BOOT_OPTIONS, driver, ...flags }, {});
  onTestFinished(() => target.project.dispose());
  return gradeDriver(target, options);
}

/** Expects exactly these findings, in order. Each is a kind, a part of its source line and of its message. */
export function expectFindings({ findings, untried }, wanted: readonly (readonly string[])[]) {
  expect(untried.join()).not.toContain('ended early');
  expect(
    findings.map(({ kind, at, message, evidence = [] }) => [
      kind,
      at?.text ?? '',
      [message, ...evidence].join('\n'),
    ]),
  ).toEqual(
    wanted.map(([kind, line = '', words = '']) => [
      kind,
      expect.stringContaining(line),
      expect.stringContaining(words),
    ]),
  );
}
