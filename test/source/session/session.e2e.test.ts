import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { FULL_MASK, KFETCH_FIELDS } from '../../../source/kfetch/device.js';
import { LiveGuest } from '../../../source/session/live-guest.js';
import { type Kind, KINDS, startSession } from './running-session.js';

type Running = Awaited<ReturnType<typeof startSession>>;

const RMMOD = 'rmmod kfetch';
const INSMOD = 'insmod /kfetch.ko';
const FAULTS = { oops: 'dd if=/dev/kfetch bs=2', deadlock: 'dd if=/dev/kfetch bs=3' };
const WORKING: Kind[] = ['good', 'leaking', 'crashing in exit'];

/** The state in which this edition runs, and both the mask bar and the output show this mask. */
function showing(edition: string, mask: number) {
  const rows = KFETCH_FIELDS.filter(({ bit }) => mask & bit).map(({ label }) => `${label}:`);
  const reading = { text: [edition, ...rows].join('\n') };
  return { driver: 'loaded', isKfetch: true, mask, reading, corrupt: 0 };
}

/** What the state must come to after a save of this kind. */
function outcomeOf(kind: Kind, edition: string, mask: number) {
  const named = expect.stringContaining(edition);
  const failed = (fault) => ({ driver: 'absent', fault });
  const misnamed =
    kind === 'misnamed' ? edition.replace('edition ', '/dev/kfetch_mod_') : undefined;
  if (WORKING.includes(kind)) return showing(edition, mask);
  if (kind === 'broken') return { build: { ok: false, diagnostics: [{ at: { text: named } }] } };
  if (kind === 'failing in init' || kind === 'leaking in a failed init')
    return failed({ kind: 'load' });
  if (kind.startsWith('crashing')) return failed({ kind: 'oops', message: named });
  return { driver: 'loaded', isKfetch: false, missingNode: { misnamed } };
}

async function expectOutcome({ seen, until }: Running, kind: Kind, edition: string, mask?: number) {
  await until(() => {
    const { state, log } = seen;
    expect(state).toMatchObject(outcomeOf(kind, edition, mask ?? state.mask));
    expect(state.building).toBe(false);
    if (kind === 'broken') return;
    expect(log.match(/init of edition \d+/g)?.at(-1)).toBe(`init of ${edition}`);
    if (!WORKING.includes(kind)) return expect(state.reading).toBeUndefined();
    expect(state.missingNode).toBeUndefined();
    // The only fault that may still show is that of the previous driver's exit function.
    expect(state.fault?.ofOldDriver ?? true).toBe(true);
    if (kind === 'good') expect(state.warnings.filter((each) => !each.ofOldDriver)).toEqual([]);
  });
}

async function startLoaded() {
  const running = await startSession();
  await expectOutcome(running, 'good', 'edition 1', FULL_MASK);
  return running;
}

const activeResources = () =>
  process.getActiveResourcesInfo().filter((type) => /Timeout|Immediate|FSEvent/.test(type));

/** `before` is what `activeResources` gave before the session started. */
async function expectCleanEnd({ session, seen, guests, save, until }: Running, before: string[]) {
  await session.dispose();
  const { updates } = seen;
  save('good');
  await delay(100);
  // A guest that was booting, or being scanned, is disposed of once that is over.
  await until(() => guests.forEach((guest) => expect(guest.dispose).toHaveBeenCalled()));
  expect(activeResources().length, activeResources().join()).toBeLessThanOrEqual(before.length);
  expect(seen.updates).toBe(updates);
}

describe('a session, in seeded sequences', () => {
  const kind = fc.constantFrom(...KINDS);
  const toggle = fc.constantFrom('all', ...KFETCH_FIELDS.map(({ flag }) => flag));
  const key = fc.constantFrom('more-readers', 'fewer-readers', 'pause', 'reload');
  const line = fc.constantFrom(RMMOD, INSMOD, `${RMMOD}; ${INSMOD}`, ...Object.values(FAULTS));
  const action = fc.oneof(
    fc.record({ save: kind }),
    fc.record({ command: fc.record({ type: fc.constant('exercise'), action: toggle }) }),
    fc.record({ command: fc.record({ type: key }) }),
    fc.record({ line }),
  );
  /** The actions of a round do not wait for each other, so they meet builds, reloads and recoveries. */
  const round = fc.record({
    actions: fc.array(fc.tuple(action, fc.constantFrom(0, 0, 5, 30)), {
      maxLength: 8,
      size: 'max',
    }),
    lastSave: fc.oneof(fc.constant('good' as const), kind),
  });

  it('ends each round with the last save and the chosen mask, and leaves nothing running', async () => {
    const rounds = fc.array(round, { minLength: 5, maxLength: 5 });
    const property = fc.asyncProperty(kind, rounds, async (firstKind, rounds) => {
      const before = activeResources();
      const running = await startSession(firstKind);
      const { session, publisher, save, run } = running;
      // This is unknown after an insmod by hand, since the session may or may not see that mask.
      let mask: number | undefined = FULL_MASK;
      for (const { actions, lastSave } of [...rounds, { actions: [], lastSave: 'good' as const }]) {
        let lines = Promise.resolve();
        for (const [{ save: kind, command, line }, pause] of actions) {
          if (kind) save(kind);
          if (command) session.command(command);
          if (line) lines = lines.then(() => run(line));
          if (line?.includes(INSMOD)) mask = undefined;
          const field = KFETCH_FIELDS.find(({ flag }) => flag === command?.action);
          if (mask !== undefined && field) mask ^= field.bit;
          if (mask !== undefined && command?.action === 'all')
            mask = mask === FULL_MASK ? 0 : FULL_MASK;
          if (pause) await delay(pause);
        }
        await lines;
        await expectOutcome(running, lastSave, save(lastSave), mask);
        mask ??= publisher.state.mask;
      }
      await expectCleanEnd(running, before);
    });
    await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true });
  }, 180_000);

  it('leaves nothing running, whatever is under way when it ends', async () => {
    const property = fc.asyncProperty(kind, line, fc.nat(60), async (kind, line, wait) => {
      const before = activeResources();
      const running = await (wait % 3 ? startLoaded() : startSession(kind));
      running.session.command({ type: 'set-visible', visible: { inventory: true, folder: '' } });
      running.type(line);
      running.save(kind);
      await delay(wait);
      await expectCleanEnd(running, before);
    });
    await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true });
  });
});

describe('a session', () => {
  it.each(Object.entries(FAULTS))('recovers from %s with the same mask', async (kind, line) => {
    const running = await startLoaded();
    const { session, seen, until, run } = running;
    session.command({ type: 'exercise', action: 'm' });
    await run(line);
    await until(() => expect(seen.state).toMatchObject({ driver: 'absent', fault: { kind } }));
    expect(seen.state.reading).toBeUndefined();
    session.command({ type: 'reload' });
    await expectOutcome(running, 'good', 'edition 1', FULL_MASK ^ 8);
    await until(() => expect(seen.state.rates.read).toBeGreaterThan(0));
  });

  it('keeps the last good driver running while the build fails', async () => {
    const running = await startLoaded();
    await expectOutcome(running, 'broken', running.save('broken'));
    running.session.command({ type: 'exercise', action: 'all' });
    await running.until(() => expect(running.seen.state).toMatchObject(showing('edition 1', 0)));
  });

  it('reports a leak, and rolls back to be rid of it', async () => {
    const running = await startSession('leaking');
    await expectOutcome(running, 'leaking', 'edition 1');
    await expectOutcome(running, 'good', running.save('good'));
    expect(running.seen.log).toMatch(
      /old driver leaked memory[^]*rolled back[^]*init of edition 2/,
    );
    expect(running.seen.state.warnings).toMatchObject([{ kind: 'leak', ofOldDriver: true }]);
    await expectOutcome(running, 'good', running.save('good'));
    expect(running.seen.state.warnings).toEqual([]);
  });

  it('shows a memory error once with --sanitize, runs on, and rolls back at the next reload', async () => {
    const running = await startSession('good', { sanitize: true });
    const { seen } = running;
    await expectOutcome(running, 'good', 'edition 1');
    await running.run('dd if=/dev/kfetch bs=4');
    const warnings = [{ kind: 'use-after-free', related: [expect.anything(), expect.anything()] }];
    await running.until(() => expect(seen.state).toMatchObject({ driver: 'loaded', warnings }));
    expect(seen.shell).toMatch(/Use after free[^]*allocated/);
    expect(seen.log).not.toContain('rolled back');
    await expectOutcome(running, 'good', running.save('good'));
    expect(seen.log).toMatch(/clean guest after a memory error[^]*init of edition 2/);
  });

  it('reports what a failed init leaks', async () => {
    const running = await startLoaded();
    await expectOutcome(running, 'failing in init', running.save('leaking in a failed init'));
    const message = expect.stringMatching(/^After its init failed, .*64 bytes/);
    expect(running.seen.state.warnings).toMatchObject([{ kind: 'leak', message }]);
    await expectOutcome(running, 'good', running.save('good'));
    expect(running.seen.state.warnings).toEqual([]);
  });

  it('prints the leaks of each rmmod in a line, once', async () => {
    const running = await startSession('leaking');
    await expectOutcome(running, 'leaking', 'edition 1');
    await running.run(`${RMMOD}; insmod /missing.ko; ${INSMOD}; ${RMMOD}; ${INSMOD}`);
    expect(running.seen.shell.match(/After \w+/g)).toEqual(['After rmmod', 'After rmmod']);
    await expectOutcome(running, 'leaking', 'edition 1');
  });

  it('finds a misnamed node, and forgets it once it is renamed', async () => {
    const running = await startSession('misnamed');
    await expectOutcome(running, 'misnamed', 'edition 1');
    expect(running.seen.state.missingNode).toEqual({ misnamed: '/dev/kfetch_mod_1' });
    await expectOutcome(running, 'good', running.save('good'));
  });

  it('does not warm up a project that it has disposed of', async () => {
    const { session, warmUp } = await startLoaded();
    await session.dispose();
    warmUp.mockClear();
    await delay(400);
    expect(warmUp).not.toHaveBeenCalled();
  });

  it('shows the mask that a shell command wrote', async () => {
    const running = await startLoaded();
    await running.run('kfetch -m');
    await expectOutcome(running, 'good', 'edition 1', 8);
  });

  it('writes a mask that was chosen while the driver was removed', async () => {
    const running = await startLoaded();
    await running.run(RMMOD);
    expect(running.seen.state.driver).toBe('removed');
    running.session.command({ type: 'exercise', action: 'm' });
    await running.run(INSMOD);
    await expectOutcome(running, 'good', 'edition 1', FULL_MASK ^ 8);
  });

  it.each([
    [RMMOD, true],
    [`true && r"m"mod kfetch`, true],
    [`busybox ${RMMOD}`, true],
    [`/bin/sh -c 'cd /; /sbin/${RMMOD}'`, true],
    ['echo rmmod', false],
    ['dmesg | grep rmmod', false],
    [`${RMMOD} |`, false],
  ])('stops its own clients for %j: %s', async (line, stops) => {
    const releaseDriver = vi.spyOn(LiveGuest.prototype, 'releaseDriver');
    const { run, seen } = await startLoaded();
    await run(line);
    expect(releaseDriver).toHaveBeenCalledTimes(stops ? 1 : 0);
    expect(seen.shell).not.toContain('in use');
    releaseDriver.mockRestore();
  });
});
