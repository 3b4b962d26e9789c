import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { isLost } from '../../../source/check/verdict.js';
import { type Grade, gradeDriver } from '../../../source/kfetch/grade.js';
import { openTarget } from '../../../source/target/index.js';
import {
  type DriverSet,
  type GradedDriver,
  type Recipe,
  writeDriver,
} from '../../fixtures/graded-drivers/recipe.js';

/** Enough for a driver whose faults are not races. */
export const FEW_SCHEDULES = 10;

/** Gives the path of a driver that lasts as long as the current test. */
export function temporaryDriver(recipe: Recipe, name = 'driver'): string {
  const parent = mkdtempSync(path.join(tmpdir(), 'kfetch-graded-'));
  onTestFinished(() => rmSync(parent, { recursive: true, force: true }));
  return writeDriver(path.join(parent, name), recipe);
}

function expectVerdict(
  { items, findings }: Grade,
  { lost = {}, findings: wanted = [] }: GradedDriver,
): void {
  const reasons = Object.entries(lost).map(([id, part]) => [id, expect.stringContaining(part)]);
  expect({
    lost: Object.fromEntries(items.filter(isLost).map(({ id, detail }) => [id, detail])),
    findings: findings.map(({ kind, at, message }) => ({ kind, line: at?.text, message })),
  }).toEqual({
    lost: Object.fromEntries(reasons),
    findings: wanted.map((each) =>
      expect.objectContaining(
        typeof each === 'string'
          ? { kind: each }
          : { kind: each[0], line: expect.stringContaining(each[1]) },
      ),
    ),
  });
}

/** A test for each driver of a set that is in this language, which expects its exact verdict. */
export function testVerdicts(
  set: DriverSet,
  language: 'c' | 'ts',
  schedules?: number,
  flags = {},
): void {
  const drivers = Object.entries(set).filter(([, driver]) => (driver.language ?? 'c') === language);
  it.each(drivers)('grades %s', async (_, driver) => {
    const options = {
      ...DEFAULT_BOOT_OPTIONS,
      copy: [],
      driver: temporaryDriver(driver),
      ...flags,
    };
    const target = await openTarget(options, {});
    onTestFinished(() => target.project.dispose());
    expectVerdict(await gradeDriver(target, { schedules, bugs: false }), driver);
  });
}
