import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { bootLinux } from '../../../kernel/linux/boot/index.js';
import { readFile, uname } from '../../../kernel/user/system-calls.js';
import { Machine } from '../../../machine/machine.js';
import { loadMachine } from '../../../machine/saved-machine.js';
import { kfetch } from '../../../source/kfetch/client.js';
import { buildCDriver } from '../../support/c-driver.js';
import { linuxInstallation } from '../../support/linux.js';

const linux = await linuxInstallation();
const small = { ...DEFAULT_BOOT_OPTIONS, memoryMegabytes: 128 };
let driver;

beforeAll(async () => {
  driver = await buildCDriver(bundledCDriver);
});

async function boot(options = {}, image = linux.image) {
  const guest = await bootLinux({ image }, { ...small, ...options });
  onTestFinished(() => guest.dispose());
  return guest;
}

function emptyCache() {
  const folder = mkdtempSync(path.join(os.tmpdir(), 'kfetch-tui-cache-'));
  vi.stubEnv('KFETCH_TUI_CACHE', folder);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });
  return folder;
}

function ramHash({ history, memory }) {
  const hash = createHash('sha256');
  for (const frame of history.nonZeroFrames()) hash.update(memory.page(frame));
  return hash.digest('hex');
}

/** Runs racing clients, and gives all that could tell two runs apart. */
async function endState(guest) {
  await guest.load(driver);
  function* client(mask) {
    let text = '';
    for (let round = 0; round < 20; round++) text += (yield* kfetch(mask)).text;
    return text;
  }
  const output = await Promise.all([1, 6, 24, 63].map((mask) => guest.run(client(mask))));
  const { machine } = guest;
  return { output, locks: guest.locks(), state: machine.saveState(), ram: ramHash(machine) };
}

test('ends in the same state with the translator off and on', async () => {
  const interpreted = await boot({ cold: true, translateAfter: Infinity });
  const translated = await boot({ cold: true, translateAfter: 50 });
  expect(await endState(translated)).toEqual(await endState(interpreted));
  expect(interpreted.machine.engine.codeCache.size).toBe(0);
  expect(translated.machine.engine.codeCache.size).toBeGreaterThan(500);
});

test('a machine from the cache runs exactly as the one that booted', async () => {
  emptyCache();
  const booted = await boot();
  const resumed = await boot();
  // Booting runs much code often enough to translate it, and resuming runs next to none.
  expect(resumed.machine.engine.codeCache.size).toBeLessThan(
    booted.machine.engine.codeCache.size / 10,
  );
  expect(resumed.log.recent).toEqual(booted.log.recent);
  expect(await endState(resumed)).toEqual(await endState(booted));
});

test('a damaged machine in the cache means a quiet cold boot, which mends it', async () => {
  const folder = path.join(emptyCache(), 'booted');
  await boot({ harts: 1 });
  const file = path.join(folder, readdirSync(folder)[0]);
  const sound = readFileSync(file);
  expect(statSync(file).size).toBeLessThan((small.memoryMegabytes * 2 ** 20) / 8);

  // V8 may serialise one number in two ways, so the bytes are not compared.
  function stateInFile() {
    const machine = new Machine({ ...small, harts: 1 });
    return loadMachine(machine, file) && { state: machine.saveState(), ram: ramHash(machine) };
  }
  const soundState = stateInFile();
  expect(soundState).toBeDefined();

  const flipped = Buffer.from(sound);
  flipped[sound.length - 5000] ^= 1;
  for (const damaged of [flipped, sound.subarray(0, sound.length / 2), Buffer.alloc(0)]) {
    writeFileSync(file, damaged);
    const guest = await boot({ harts: 1 });
    expect((await guest.run(uname())).release).toBe(linux.release);
    expect(stateInFile()).toEqual(soundState);
  }
});

test.each([
  { harts: 1, memoryMegabytes: 64, online: '0' },
  { harts: 8, memoryMegabytes: 3072, online: '0-7' },
])('boots with $harts harts and $memoryMegabytes MB', async ({ online, ...shape }) => {
  const guest = await boot(shape);
  const text = async (file) => (await guest.run(readFile(file))).toString();
  expect(await text('/sys/devices/system/cpu/online')).toBe(`${online}\n`);
  const megabytes = Number(/MemTotal: +(\d+)/.exec(await text('/proc/meminfo'))[1]) / 1024;
  expect(megabytes).toBeLessThan(shape.memoryMegabytes);
  expect(megabytes).toBeGreaterThan(shape.memoryMegabytes * 0.85);
});

test('takes the hostname from the option, unless the command line sets one', async () => {
  const nodename = async (options) => (await (await boot(options)).run(uname())).nodename;
  expect(await nodename({ hostname: 'two words' })).toBe('two words');
  expect(await nodename({ append: 'hostname=appended' })).toBe('appended');
});

test.each([
  [{}, '2026-01-15T09:41', 120],
  [{ board: 1 }, '1970-01-01T00:00', 37],
])(
  'with %o, starts at its date and with its ISA, also from the cache',
  async (options, date, isaLength) => {
    await boot(options);
    const guest = await boot(options);
    const text = async (file) => String(await guest.run(readFile(file)));
    const bootTime = Number(/^btime (\d+)/m.exec(await text('/proc/stat'))[1]);
    expect(new Date(bootTime * 1000).toISOString()).toContain(date);
    const isa = await text('/sys/firmware/devicetree/base/cpus/cpu@0/riscv,isa');
    expect(isa.indexOf('\0')).toBe(isaLength);
  },
);

test('shows the last lines of a kernel that does not boot', async () => {
  await expect(boot({ append: 'rdinit=/missing' })).rejects.toThrow(
    /Linux did not boot: [^]*No working init found/,
  );
});

/** A copy of the Image, changed. */
function damagedImage(change) {
  const bytes = readFileSync(linux.image);
  change(bytes);
  const file = path.join(emptyCache(), 'Image');
  writeFileSync(file, bytes);
  return file;
}

test('soon gives up on a kernel that prints nothing', async () => {
  const image = damagedImage((bytes) => bytes.fill(0, 64, 0x4000));
  await expect(boot({}, image)).rejects.toThrow('It printed nothing. The Image is damaged');
});

test.each([8, 12])('says that %i MB are too little memory', async (megabytes) => {
  await expect(boot({ append: `mem=${megabytes}M`, harts: 8 })).rejects.toThrow(
    /Its last lines were:[^]*Raise --memory/,
  );
});

test('names the option that a kernel lacks', async () => {
  await expect(
    boot({ append: 'initcall_blacklist=of_platform_serial_driver_init' }),
  ).rejects.toThrow(/cannot read \/dev\/ttyS1[^]*CONFIG_SERIAL_8250_RUNTIME_UARTS/);
});

test('refuses a file that is no Image, and a command line that is too long', async () => {
  await expect(boot({}, import.meta.filename)).rejects.toThrow('no RISC-V Linux Image');
  await expect(boot({}, '/no/such/Image')).rejects.toThrow('Cannot read the kernel /no/such/Image');
  await expect(boot({ append: 'x'.repeat(1024) })).rejects.toThrow('Shorten --append');
});
