/** Jobs and pacing are the same code on both kernels, so the quick one serves. */
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { bootBuiltin } from '../../../kernel/builtin/boot.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { MAX_ARGUMENT_BYTES } from '../../../kernel/guest/program.js';
import * as sys from '../../../kernel/user/system-calls.js';

const SECOND = 1e9;
let guest;

beforeEach(async () => {
  guest = await bootBuiltin(DEFAULT_BOOT_OPTIONS);
});
afterEach(() => {
  guest.dispose();
  vi.useRealTimers();
});

test('gives what a program returns, or throws', async () => {
  expect(await guest.run(sys.getpid())).toBeGreaterThan(2);
  await expect(guest.run(sys.open('/missing'))).rejects.toMatchObject({ code: 'ENOENT' });
});

test('carries data that spans many pages both ways', async () => {
  const data = Buffer.from(Uint32Array.from({ length: 200_000 }, (_, index) => index).buffer);
  await guest.run(sys.writeFile('/tmp/data', data));
  expect((await guest.run(sys.readFile('/tmp/data'))).equals(data)).toBe(true);
});

test('refuses a call whose arguments do not fit', async () => {
  const tooMuch = sys.write(1, new Uint8Array(MAX_ARGUMENT_BYTES + 1));
  await expect(guest.run(tooMuch)).rejects.toThrow(`at most ${MAX_ARGUMENT_BYTES} bytes`);
});

test('skips idle time in a run, and stands still between runs', async () => {
  const before = guest.now();
  await guest.run(sys.sleep(20 * SECOND));
  const after = guest.now();
  expect((after - before) / SECOND).toBeCloseTo(20, 1);
  guest.start(sys.getpid());
  await new Promise((resolve) => setTimeout(resolve, 50));
  expect(guest.now()).toBe(after);
});

test('a run that takes too long times out, and the guest goes on', async () => {
  const run = guest.run(sys.sleep(10 * SECOND), { timeout: SECOND });
  await expect(run).rejects.toMatchObject({ reason: 'timeout' });
  expect(guest.now()).toBeLessThan(2 * SECOND);
  expect(await guest.run(sys.getpid())).toBeGreaterThan(2);
});

test.each([0, SECOND])(
  'a job that is killed after %d ns takes its children along',
  async (delay) => {
    let ticks = 0;
    function* tick() {
      for (;;) {
        yield* sys.sleep(SECOND / 10);
        ticks++;
      }
    }
    const job = guest.start(
      (function* () {
        yield* sys.fork(tick());
        yield* tick();
      })(),
    );
    if (delay) await guest.run(sys.sleep(delay));
    job.kill();
    const ticksAtKill = ticks;
    await guest.run(sys.sleep(SECOND));
    await expect(job.result).rejects.toMatchObject({ reason: 'killed' });
    expect(ticks - ticksAtKill).toBeLessThanOrEqual(2);
  },
);

test('disposing rejects pending and later jobs', async () => {
  const pending = guest.run(sys.sleep(SECOND));
  guest.dispose();
  await expect(pending).rejects.toMatchObject({ reason: 'stopped' });
  await expect(guest.run(sys.getpid())).rejects.toMatchObject({ reason: 'stopped' });
});

test('at the wall-clock pace, guest time follows the host until it is paused', async () => {
  vi.useFakeTimers();
  const start = guest.now();
  guest.pace = 'wall-clock';
  const job = guest.start(sys.sleep(3 * SECOND));
  const onEnd = vi.fn();
  job.result.then(onEnd);
  await vi.advanceTimersByTimeAsync(2900);
  expect(onEnd).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(2100);
  expect(onEnd).toHaveBeenCalled();
  expect((guest.now() - start) / SECOND).toBeCloseTo(4.9, 0);

  guest.pace = 'on-demand';
  const paused = guest.now();
  await vi.advanceTimersByTimeAsync(5000);
  expect(guest.now()).toBe(paused);
});

test('every nanosecond of a CPU is user, kernel or idle time', async () => {
  await guest.run(sys.sleep(SECOND));
  for (const { user, kernel, idle } of guest.cpuTimes()) {
    expect((user + kernel + idle) / guest.now()).toBeCloseTo(1, 3);
  }
  expect(guest.cpuTimes().some(({ user, kernel }) => user > 0 && kernel > user)).toBe(true);
});
