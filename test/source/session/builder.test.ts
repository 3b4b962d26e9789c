import { describe, expect, it, vi } from 'vitest';
import type { DriverProject } from '../../../kernel/guest/driver.js';
import { Builder } from '../../../source/session/builder.js';

/** A project whose builds end when the test says so. */
function setUp() {
  const disk = { source: 'first' };
  const running: (() => void)[] = [];
  const reported: string[] = [];
  const project = {
    fingerprint: async () => disk.source,
    build: (signal: AbortSignal) =>
      new Promise((resolve, reject) => {
        const fingerprint = disk.source;
        running.push(() => resolve({ diagnostics: [], fingerprint }));
        signal.addEventListener('abort', () => reject(signal.reason));
      }),
  } as unknown as DriverProject;
  const builder = new Builder(project, {
    onStart() {},
    onResult: async ({ fingerprint }) => void reported.push(fingerprint),
    onError: (error) => reported.push(String(error)),
  });
  const started = (count: number) =>
    vi.waitFor(() => expect(running).toHaveLength(count), { timeout: 20_000 });
  const finish = async (count: number) => {
    await started(count);
    running[count - 1]!();
    await new Promise(setImmediate);
  };
  builder.build();
  return { disk, builder, running, reported, started, finish };
}

describe('the builder', () => {
  it('gives up a build that a save has made stale', async () => {
    const { disk, builder, reported, started, finish } = setUp();
    await started(1);
    disk.source = 'second';
    await builder.buildIfChanged();
    await finish(2);
    expect(reported).toEqual(['second']);
  });

  it('builds again after a save that the watcher missed', async () => {
    const { disk, reported, started, finish } = setUp();
    await started(1);
    disk.source = 'second';
    await finish(1);
    await finish(2);
    expect(reported).toEqual(['second']);
  });

  it('does not build again for a save that the running build has caught', async () => {
    const { disk, builder, running, reported, finish } = setUp();
    disk.source = 'second';
    await finish(1);
    await builder.buildIfChanged();
    await new Promise(setImmediate);
    expect(running).toHaveLength(1);
    expect(reported).toEqual(['second']);
  });

  it('builds unchanged sources only when told to', async () => {
    const { builder, running, reported, finish } = setUp();
    await finish(1);
    await builder.buildIfChanged();
    await new Promise(setImmediate);
    expect(running).toHaveLength(1);
    builder.build();
    await finish(2);
    expect(reported).toEqual(['first', 'first']);
  });

  it('stops its build when disposed', async () => {
    const { builder, reported, started } = setUp();
    await started(1);
    await builder.dispose();
    expect(reported).toEqual([]);
  });
});
