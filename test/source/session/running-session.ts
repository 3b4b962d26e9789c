import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { DEFAULT_BOOT_OPTIONS, type Guest } from '../../../kernel/guest/index.js';
import { KFETCH_FIELDS } from '../../../source/kfetch/device.js';
import { KfetchExercise } from '../../../source/kfetch/live/index.js';
import { INITIAL_EXERCISE_STATE } from '../../../source/kfetch/live/state.js';
import { Publisher } from '../../../source/session/publisher.js';
import { Session } from '../../../source/session/session.js';
import { initialState } from '../../../source/session/state.js';
import { openTarget } from '../../../source/target/index.js';
import { IMPORT_API } from '../../fixtures/ts-drivers/index.js';

export const KINDS = [
  'good',
  'leaking',
  'crashing in exit',
  'broken',
  'failing in init',
  'leaking in a failed init',
  'crashing in init',
  'crashing in read',
  'misnamed',
  'without the node',
] as const;
export type Kind = (typeof KINDS)[number];

/** A small kfetch driver that shows its edition. A read of 2 bytes crashes it, one of 3 deadlocks it, and one of 4 writes to freed memory. */
function driverSource(kind: Kind, edition: number): string {
  const only = (wanted: Kind, code: string) => (kind === wanted ? code : '');
  const crash = `throw new Error('edition ${edition}');`;
  const hasNode = kind !== 'without the node';
  return `${IMPORT_API}
${only('broken', `const = 'edition ${edition}';`)}
const FIELDS = ${JSON.stringify(KFETCH_FIELDS)};
const lock = k.DEFINE_MUTEX();
let mask = 63;
async function read(file, buf, count, pos) {
  ${only('crashing in read', crash)}
  if (count === 2) { ${crash} }
  if (count === 4) { const p = await k.kzalloc(8, k.GFP_KERNEL); await k.kfree(p); p[0] = 1; }
  await k.mutex_lock(lock);
  if (count === 3) await k.mutex_lock(lock);
  const rows = FIELDS.filter(({ bit }) => mask & bit).map(({ label }) => label + ':');
  await k.mutex_unlock(lock);
  const text = new TextEncoder().encode(['edition ${edition}', ...rows].join('\\n'));
  return await k.simple_read_from_buffer(buf, count, pos, text, text.length);
}
async function write(file, buf, count) {
  const int = new Int32Array(1);
  await k.mutex_lock(lock);
  await k.copy_from_user(int, buf, 4);
  mask = int[0];
  await k.mutex_unlock(lock);
  return count;
}
const name = '${kind === 'misnamed' ? `kfetch_mod_${edition}` : 'kfetch'}';
const misc = { minor: k.MISC_DYNAMIC_MINOR, name, fops: { owner: k.THIS_MODULE, read, write } };
k.module_init(async () => {
  await k.pr_info('init of edition ${edition}\\n');
  ${only('leaking', 'await k.kzalloc(64, k.GFP_KERNEL);')}
  ${only('leaking in a failed init', 'await k.kzalloc(64, k.GFP_KERNEL); return -k.EINVAL;')}
  ${only('failing in init', 'return -k.EINVAL;')}
  ${only('crashing in init', crash)}
  return ${hasNode ? 'await k.misc_register(misc)' : '0'};
});
k.module_exit(async () => {
  ${only('crashing in exit', crash)}
  ${hasNode ? 'await k.misc_deregister(misc);' : ''}
});
k.MODULE_LICENSE('GPL');
`;
}

/** Starts a session on the built-in kernel that watches a real file, with no thread and no terminal. */
export async function startSession(firstKind: Kind = 'good', flags = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-session-'));
  const driver = path.join(folder, 'kfetch.ts');
  const options = {
    ...DEFAULT_BOOT_OPTIONS,
    harts: 2,
    memoryMegabytes: 128,
    copy: [],
    driver,
    ...flags,
  };
  const guests: Guest[] = [];
  const errors: unknown[] = [];
  /** `state` is built from the updates alone, as the dashboard's is. */
  const state = { ...initialState(options.harts), ...INITIAL_EXERCISE_STATE };
  const seen = { state, log: '', shell: '', updates: 0 };
  const publisher = new Publisher(seen.state, ({ changes, log, shellText = '' }) => {
    seen.state = { ...seen.state, ...changes };
    seen.log += log.map((entry) => `${'note' in entry ? entry.note : entry.text}\n`).join('');
    seen.shell += shellText;
    seen.updates++;
  });
  const session = new Session(options, publisher, new KfetchExercise(publisher), (error) =>
    errors.push(error),
  );
  onTestFinished(async () => {
    await session.dispose();
    rmSync(folder, { recursive: true, force: true });
  });

  let edition = 0;
  function save(kind: Kind): string {
    writeFileSync(driver, driverSource(kind, ++edition));
    return `edition ${edition}`;
  }

  async function until(check: () => void): Promise<void> {
    await vi.waitFor(() => errors.length > 0 || check(), { timeout: 20_000, interval: 10 });
    expect(errors).toEqual([]);
  }

  function type(line: string): void {
    session.command({ type: 'shell-key', key: { insert: line } });
    session.command({ type: 'shell-key', key: 'enter' });
  }

  /** Waits until the line has been echoed and the prompt is back. */
  async function run(line: string): Promise<void> {
    const start = seen.shell.length;
    type(line);
    await until(() => {
      expect(seen.shell.slice(start)).toContain(line);
      expect(seen.state.shell?.prompt).toBe('/ # ');
    });
  }

  save(firstKind);
  const { project, boot } = await openTarget(options, {});
  async function recordingBoot() {
    const guest = await boot();
    vi.spyOn(guest, 'dispose');
    guests.push(guest);
    return guest;
  }
  const warmUp = vi.fn();
  session.start({ project: Object.assign(project, { warmUp }), boot: recordingBoot }, 'events');
  return { session, publisher, seen, guests, warmUp, save, until, type, run };
}
