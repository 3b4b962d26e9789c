/** What `hunt` must do on either kernel, as a user runs it. */
import { createHash } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../kernel/host/package-root.js';
import type { Recipe } from '../../fixtures/graded-drivers/recipe.js';
import { runCli } from '../../support/cli.js';
import { temporaryDriver } from '../kfetch/graded.js';

/**
 * Replays a token that the first release printed for a driver of the fixtures, and expects the block
 * that it showed then. Any other board or build cuts the block elsewhere, or not at all.
 */
export function testFirstFormat(file: string, token: string, cutRow: string): void {
  it('replays a token of format 1', async () => {
    const driver = path.join(packageRoot, 'test/fixtures/format-1-tokens', file);
    // A token holds a hash of the kernel's release and memory, and those follow the distribution's updates.
    const script = 'uname -r; hostname; head -n 1 /proc/meminfo';
    const { stdout: setting } = await runCli(['run', driver, '--exec', script]);
    const hash = createHash('sha256').update(`1\n${setting}`.replaceAll('\n', '\0')).digest('hex');
    const replay = token.replace('SETTING', hash.slice(0, 4));
    const { stdout } = await runCli(['hunt', driver, '--json', '--replay', replay]);
    expect(JSON.parse(stdout).results[0].findings).toMatchObject([
      { kind: 'corrupt-output', replay, message: expect.stringMatching(`\n${cutRow} +≠`) },
    ]);
  });
}

/** `racy` copies a shared buffer after unlocking, and its source is `file`. */
export function testHunt(racy: Recipe, file: string): void {
  it('finds a corrupt block on any number of CPUs, and replays it only as it was', async () => {
    const driver = temporaryDriver(racy);
    const found = await runCli(['hunt', driver, '--json', '--seed', '3', '--smp', '1']);
    expect(found.status).toBe(1);
    const { results } = JSON.parse(found.stdout);
    expect(results).toEqual([{ driver, kernel: expect.any(String), findings: expect.any(Array) }]);
    const [finding] = results[0].findings;
    expect(finding).toMatchObject({ kind: 'corrupt-output', severity: 'error', file });

    const [message, ...evidence] = finding.message.split('\n');
    expect(message).toContain(`${file}:${finding.line} reads it with no lock`);
    expect(evidence.filter((row: string) => row.includes('≠'))).not.toEqual([]);
    expect(evidence.filter((row: string) => row.length > 76)).toEqual([]);
    // The victim, the client that cuts in, and the victim again.
    expect(evidence.filter((row: string) => /^[A-C] .*:$/.test(row))).toHaveLength(3);

    const again = await runCli(['hunt', driver, '--json', '--replay', finding.replay]);
    expect(again.status).toBe(1);
    expect(JSON.parse(again.stdout).results[0].findings[0]).toEqual(finding);

    const renamed = await runCli(['hunt', driver, '--replay', finding.replay, '--hostname', 'x']);
    expect(renamed).toMatchObject({ status: 2, stderr: expect.stringContaining('--hostname') });
    appendFileSync(racy.language ? driver : path.join(driver, file), '/* edited */\n');
    const edited = await runCli(['hunt', driver, '--replay', finding.replay]);
    expect(edited).toMatchObject({ status: 2, stderr: expect.stringContaining('edited') });
  });

  it('passes a correct driver', async () => {
    const driver = temporaryDriver({ language: racy.language });
    const { status, stdout } = await runCli(['hunt', driver, '--schedules', '30']);
    expect([status, stdout]).toEqual([0, expect.stringContaining('no error in 30 schedules')]);
  });
}
