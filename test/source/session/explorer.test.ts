/** The Devices view's side of a guest. Time passes only on demand, so no test waits. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootBuiltin } from '../../../kernel/builtin/boot.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { scanCleanGuest } from '../../../kernel/user/inventory/index.js';
import { sleep } from '../../../kernel/user/system-calls.js';
import { GuestJobs } from '../../../source/session/guest-jobs.js';
import { Explorer } from '../../../source/session/interactive/explorer.js';
import { makeNode, writeLine } from '../../../source/session/interactive/file-changes.js';
import { PollingJob } from '../../../source/session/interactive/polling-job.js';
import { Publisher } from '../../../source/session/publisher.js';
import { initialState } from '../../../source/session/state.js';
import { bootForTest, IMPORT_API, loadDriver } from '../../fixtures/ts-drivers/index.js';

const DRIVER = `${IMPORT_API}
const text = new TextEncoder().encode('hello');
const device = (name, fops) => ({ minor: k.MISC_DYNAMIC_MINOR, name, fops: { owner: k.THIS_MODULE, ...fops } });
const devices = [
  device('hello', {
    read: (file, buf, count, pos) => k.simple_read_from_buffer(buf, count, pos, text, text.length),
    write: (file, buf, count) => (count > 8 ? -k.EINVAL : Math.min(count, 4)),
  }),
  device('endless', { read: (file, buf, count) => count }),
  device('slow', { async read() { await k.msleep(1000); return 0; } }),
];
k.module_init(async () => { for (const each of devices) await k.misc_register(each); return 0; });
`;

const node = (name: string, isAdded = true) => ({
  path: `/dev/${name}`,
  type: 'character',
  isAdded,
});

const jobsOf = (guest) => new GuestJobs(guest, (error) => expect.unreachable(String(error)));

async function explore() {
  const { guest } = await loadDriver(DRIVER);
  const publisher = new Publisher({ ...initialState(1), moduleName: 'driver' }, () => {});
  onTestFinished(() => publisher.dispose());
  const live = { guest, publisher, jobs: jobsOf(guest), hasDriver: true };
  onTestFinished(() => void live.jobs.killAll());
  const explorer = new Explorer(
    live,
    await scanCleanGuest(() => bootBuiltin(DEFAULT_BOOT_OPTIONS)),
  );
  explorer.resume();
  async function preview(entry, isOpen = false) {
    await explorer.viewer.show({ entry, isOpen });
    return publisher.state.preview;
  }
  return { guest, live, publisher, explorer, preview };
}

describe('the explorer', () => {
  it('fetches only what is visible, and nothing while it is suspended', async () => {
    const { guest, publisher, explorer } = await explore();
    explorer.setVisible({ folder: '/dev' });
    await guest.run(sleep(200e6));
    expect(publisher.state.listing.entries).toContainEqual(expect.objectContaining(node('hello')));
    expect(publisher.state.inventory).toBeUndefined();

    explorer.suspend();
    explorer.setVisible({ folder: '/nowhere', inventory: true });
    await guest.run(sleep(200e6));
    expect(publisher.state.listing.path).toBe('/dev');
    explorer.resume();
    await guest.run(sleep(200e6));
    expect(publisher.state.listing).toEqual({
      path: '/nowhere',
      error: 'No such file or directory',
    });
    expect(publisher.state.inventory.entries.map(({ path }) => path)).toContain('/dev/slow');
  });

  it('reports the outcome of each change, and makes none during a reload', async () => {
    const { publisher, explorer } = await explore();
    const major = { ...node('spare'), device: { major: 60, minor: 0 } };
    for (const [program, text, failed] of [
      [writeLine(node('hello'), 'abc'), 'wrote 4 bytes', false],
      [writeLine(node('hello'), 'abcde'), 'write returned 4 for 6 bytes', true],
      [writeLine(node('hello'), 'far too long'), 'write refused: Invalid argument (EINVAL)', true],
      [makeNode(major), 'mknod /dev/spare c 60 0', false],
      [makeNode(major), 'mknod failed: File exists (EEXIST)', true],
    ]) {
      await explorer.change(program);
      expect(publisher.state.outcome).toEqual({ text, failed });
    }
    explorer.suspend();
    await explorer.change(writeLine(node('hello'), 'abc'));
    expect(publisher.state.outcome.text).toBe('not now: the driver is being replaced');
  });
});

describe('the file viewer', () => {
  it('shows how each read ends', async () => {
    const { guest, publisher, preview } = await explore();
    const bytes = new TextEncoder().encode('hello');
    expect(await preview(node('hello'))).toMatchObject({ bytes, ending: 'end' });
    expect(await preview(node('endless'))).toMatchObject({
      bytes: { length: 4096 },
      ending: 'limit',
    });
    expect(await preview(node('gone'))).toMatchObject({
      error: 'cannot open: No such file or directory',
    });
    expect(await preview(node('slow'))).toMatchObject({ ending: 'waiting' });
    await guest.run(sleep(1e9));
    expect(publisher.state.preview).toMatchObject({ path: '/dev/slow', ending: 'end' });
  });

  it('makes a risky read only when the file is opened', async () => {
    const { live, explorer, preview } = await explore();
    expect(await preview(node('hello', false))).toMatchObject({ unread: 'foreign' });
    await preview(node('slow'));
    explorer.viewer.markPendingReadFatal();
    expect(await preview(node('slow'))).toMatchObject({ unread: 'fatal' });
    live.hasDriver = false;
    expect(await preview(node('hello'))).toMatchObject({ unread: 'orphan' });
    expect(await preview(node('hello'), true)).toMatchObject({ ending: 'end' });
  });
});

it('a polling job runs one program at a time, and drops the result of one that it replaces', async () => {
  const { guest } = await bootForTest();
  const job = new PollingJob(jobsOf(guest));
  const results: string[] = [];
  const record = (name: string) => void results.push(name);
  function* after(time: number, name: string) {
    yield* sleep(time);
    return name;
  }
  job.poll(after(1e9, 'replaced'), record);
  job.poll(after(1e6, 'skipped'), record);
  await job.restart(after(500e6, 'slow'), record);
  expect([job.isRunning, results]).toEqual([true, []]);
  await guest.run(sleep(2e9));
  expect([job.isRunning, results]).toEqual([false, ['slow']]);
});
