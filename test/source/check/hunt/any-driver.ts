/** Searches the drivers of `fixtures/raced-module`, whose parameter picks what they do. */
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { packageRoot } from '../../../../kernel/host/package-root.js';
import { huntAnyDriver, replay } from '../../../../source/check/hunt/index.js';
import { parseToken } from '../../../../source/check/hunt/token.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';
import { openTarget } from '../../../../source/target/index.js';

export const racedFile = (name: string): string =>
  path.join(packageRoot, 'test/fixtures/raced-module', name);

/** Builds the driver once for the calling file. `copy` is asked for then. */
export function racedDriver(name: string, copy = async (): Promise<string[]> => []) {
  const driver = racedFile(name);
  let target, built;
  beforeAll(async () => {
    target = await openTarget({ ...DEFAULT_BOOT_OPTIONS, copy: await copy(), driver }, {});
    built = await target.project.build(undefined, { silentDebug: true, sanitize: true });
  });
  afterAll(() => target.project.dispose());

  const targetOf = (use: string, exec?: string) => ({
    boot: target.boot,
    module: { ...built.module, parameters: [`use=${use}`] },
    exec,
    commands: SHELL_COMMANDS,
  });
  const search = (use: string, schedules: number, exec?: string) =>
    huntAnyDriver(targetOf(use, exec), { schedules });

  /** Expects a finding of this kind that names each line marked with `mark`, and that its token repeats. */
  async function expectFound(
    use: string,
    kind: string,
    { mark = use, exec = undefined as string | undefined, schedules = 30 } = {},
  ) {
    const finding = (await search(use, schedules, exec)).findings.find(
      (each) => each.kind === kind,
    )!;
    expect(finding).toBeDefined();
    const text = `${name}:${finding.at?.line} ${finding.message}`;
    for (const [index, line] of readFileSync(driver, 'utf8').split('\n').entries()) {
      const marks = /; \/\* (.*) \*\/$/.exec(line)?.[1].split(', ');
      if (marks?.includes(mark)) expect(text).toContain(`${name}:${index + 1} `);
    }
    const again = await replay(targetOf(use, exec), parseToken(finding.replay!, { scenarios: [] }));
    expect(again.findings).toContainEqual(finding);
    return finding;
  }
  return { search, expectFound };
}
