import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { FileType, packCpio } from '../../../kernel/linux/boot/cpio.js';
import { bootLinux } from '../../../kernel/linux/boot/index.js';
import { listFolder, readlink } from '../../../kernel/user/files.js';
import { attempt, sleep, writeFile } from '../../../kernel/user/system-calls.js';
import { linuxInstallation } from '../../support/linux.js';
import { writeShellInitramfs } from '../../support/shell-initramfs.js';

const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-console-'));
afterAll(() => rmSync(folder, { recursive: true }));
const withShell = await writeShellInitramfs(folder);

async function boot(initrd) {
  const options = { ...DEFAULT_BOOT_OPTIONS, memoryMegabytes: 128, initrd };
  const guest = await bootLinux(await linuxInstallation(), options);
  onTestFinished(() => guest.dispose());
  return guest;
}

function open(guest) {
  let output = '';
  const terminal = guest.openConsole({ columns: 70, rows: 20 }, (bytes) => {
    output += Buffer.from(bytes).toString();
  });
  /** Gives what was printed since the last answer. */
  async function answerTo(keys) {
    terminal.type(Buffer.from(keys));
    await guest.run(sleep(500e6));
    const answer = output;
    output = '';
    return answer;
  }
  return { terminal, answerTo };
}

test('there is no console without an initramfs', async () => {
  expect((await boot(undefined)).openConsole).toBeUndefined();
});

test('runs /init and then /bin/sh on a terminal, which the log stays out of', async () => {
  const guest = await boot(withShell);
  const { terminal, answerTo } = open(guest);
  expect(await answerTo('')).toBe('started as /init\r\n$ ');
  await guest.run(writeFile('/dev/kmsg', 'for the log\n'));
  expect(await answerTo('hi\r')).toBe('hi\r\n\x1b[32mgot\x1b[m hi\r\n$ ');
  expect(guest.log.recent.at(-1).text).toBe('for the log');

  expect(await answerTo('size\r')).toContain('70 columns, 20 rows');
  terminal.resize({ columns: 132, rows: 43 });
  await answerTo('');
  expect(await answerTo('size\r')).toContain('132 columns, 43 rows');
  expect(await answerTo('\x03')).toContain('interrupted');

  expect(await answerTo('exit\r')).toContain('started as /bin/sh');
  expect(await answerTo('exit\r')).toContain('Press Enter for another');
  expect(await answerTo('\r')).toContain('started as /bin/sh');
  expect(await answerTo('size\r')).toContain('132 columns, 43 rows');
});

test('leaves no process when it is closed, and opens again after a restore', async () => {
  const guest = await boot(withShell);
  function* countPrograms() {
    let count = 0;
    for (const name of yield* listFolder('/proc'))
      if (typeof (yield* attempt(readlink(`/proc/${name}/exe`))) === 'string') count++;
    return count;
  }
  const processes = () => guest.run(countPrograms());
  const clean = await guest.checkpoint();
  const before = await processes();
  const first = open(guest);
  await first.answerTo('');
  expect(await processes()).toBeGreaterThan(before);
  first.terminal.close();
  await guest.run(sleep(500e6));
  await first.terminal.closed;
  expect(await processes()).toBe(before);

  const second = open(guest);
  await second.answerTo('');
  await clean.restore();
  await second.terminal.closed;
  expect(await open(guest).answerTo('')).toBe('started as /init\r\n$ ');
});

test('says that a shell for another machine cannot run', async () => {
  const file = path.join(folder, 'foreign.cpio');
  const program = { name: 'init', mode: FileType.file | 0o755, data: Buffer.from('\x7fELF') };
  writeFileSync(file, packCpio([program]));
  const answer = await open(await boot(file)).answerTo('');
  expect(answer).toContain('Cannot run /init: Exec format error. The initramfs needs a static');
  expect(answer).toContain('Cannot run /bin/sh: No such file or directory');
});
