import { expect, test } from 'vitest';
import { exampleFolder } from '../../../../kernel/drivers/index.js';
import { O_RDONLY, O_RDWR } from '../../../../kernel/user/abi.js';
import * as call from '../../../../kernel/user/system-calls.js';
import { compileCProgram } from '../../../support/c-program.js';
import { openExample } from './open-example.js';

const [SEEK_SET, SEEK_CUR, SEEK_END] = [0, 1, 2];
const BUFFER_CLEAR = 0xb900;
const ALPHABET = 'abcdefghijklmnopqrstuvwxyz\n';

/** The result of a system call, or the name of its error. */
function* outcome(name, ...args) {
  const result = yield* call.attempt(call.systemCall(name, args));
  return result.code ?? result.value;
}

/** The examples with parameters and device nodes. */
export function devicesSuite(linux) {
  test('hello takes an int, a string and an array', async () => {
    const parameters = ['whom=Ada', 'times=2', 'numbers=3,4,5'];
    const it = await openExample(linux(), 'hello', { parameters });
    expect(await it.sh('cd /sys/module/hello/parameters; cat *; echo Grace > whom')).toBe(
      '3,4,5\n2\nAda\n',
    );
    await it.expectCleanUnload();
    expect(it.logged()).toEqual([
      'hello: Hello, Ada',
      'hello: Hello, Ada',
      'hello: the numbers add up to 12',
      'hello: Goodbye, Grace',
    ]);
  });

  test('hello refuses a number out of its range', async () => {
    await expect(openExample(linux(), 'hello', { parameters: ['times=11'] })).rejects.toThrow(
      'times must be from 0 to 10',
    );
  });

  test('buffer is a small file, which a program can also map', async () => {
    const it = await openExample(linux(), 'buffer');
    const shout = await compileCProgram(linux().toolchain, {
      file: `${exampleFolder('buffer')}/shout.c`,
    });
    await it.guest.run(call.writeFile('/shout', shout, 0o755));
    expect(await it.sh('cat /dev/buffer')).toContain('No such file');
    expect(
      await it.sh(`mknod /dev/buffer c 60 0; echo a much longer line > /dev/buffer
        echo hello > /dev/buffer; echo again >> /dev/buffer; /shout; cat /dev/buffer`),
    ).toBe('12 bytes are now in capitals\nHELLO\nAGAIN\n');

    const results = call.withFile('/dev/buffer', O_RDWR, function* (fd) {
      return {
        fromEnd: yield* outcome('lseek', fd, -6, SEEK_END),
        there: String(yield* call.read(fd, 3)),
        back: yield* outcome('lseek', fd, -1, SEEK_CUR),
        beforeStart: yield* outcome('lseek', fd, -1, SEEK_SET),
        pastCapacity: yield* outcome('lseek', fd, 8193, SEEK_SET),
        cutShort: yield* call.write(fd, new Uint8Array(9000)),
        full: yield* outcome('write', fd, 'x', 1),
        unknown: yield* outcome('ioctl', fd, 0x1234, 0),
        readerClears: yield* call.withFile('/dev/buffer', O_RDONLY, (reader) =>
          outcome('ioctl', reader, BUFFER_CLEAR, 0),
        ),
        cleared: yield* outcome('ioctl', fd, BUFFER_CLEAR, 0),
        length: yield* outcome('lseek', fd, 0, SEEK_END),
      };
    });
    expect(await it.guest.run(results)).toEqual({
      fromEnd: 6,
      there: 'AGA',
      back: 8,
      beforeStart: 'EINVAL',
      pastCapacity: 'EINVAL',
      cutShort: 8192 - 8,
      full: 'ENOSPC',
      unknown: 'ENOTTY',
      readerClears: 'EBADF',
      cleared: 0,
      length: 0,
    });
    expect(it.guest.locks()).toMatchObject([
      { name: 'buffer_sem', kind: 'semaphore', holders: [] },
    ]);
    await it.sh('rm /dev/buffer');
    await it.expectCleanUnload();
  });

  test('endless never ends, and cannot be written', async () => {
    const it = await openExample(linux(), 'endless');
    const inPieces = call.withFile('/dev/endless', O_RDONLY, function* (fd) {
      let text = '';
      while (text.length < 100 * ALPHABET.length) text += yield* call.read(fd, 10);
      return text;
    });
    expect(await it.guest.run(inPieces)).toBe(ALPHABET.repeat(100));
    expect(await it.sh('cat /sys/class/endless/endless/served')).toBe('2700\n');
    expect(await it.sh('head -n 2 /dev/endless')).toBe(ALPHABET.repeat(2));
    expect(await it.sh('echo no > /dev/endless')).toContain('Permission denied');
    await it.expectCleanUnload();
  });
}
