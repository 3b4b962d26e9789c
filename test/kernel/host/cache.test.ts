import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { FileCache } from '../../../kernel/host/cache.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';

test('gives a value back to another instance, unless it is damaged', async () => {
  const folder = driverFolder();
  const value = { bytes: Buffer.from('module') };
  await new FileCache(folder).put('a', value);
  expect(new FileCache(folder).get('a')).toEqual(value);

  const file = path.join(folder, 'a');
  writeFileSync(file, readFileSync(file, 'latin1').replace('module', 'nodule'), 'latin1');
  expect(new FileCache(folder).get('a')).toBeUndefined();
});

test('gives a value back while it is still being written', async () => {
  const cache = new FileCache(driverFolder());
  const writing = cache.put('a', 1);
  expect(cache.get('a')).toBe(1);
  await writing;
});

test('drops what was used longest ago when it is full', async () => {
  const folder = driverFolder();
  const cache = new FileCache(folder, 3500);
  for (const [time, name] of ['a', 'b', 'c'].entries()) {
    await cache.put(name, Buffer.alloc(1000));
    utimesSync(path.join(folder, name), time, time);
  }
  cache.get('a');
  await cache.put('d', Buffer.alloc(1000));
  expect(readdirSync(folder)).toEqual(['a', 'c', 'd']);
});

test('does without a folder that cannot be made', async () => {
  const cache = new FileCache(path.join(driverFolder({ file: '' }), 'file', 'builds'));
  await cache.put('a', 1);
  expect(cache.get('a')).toBeUndefined();
});
