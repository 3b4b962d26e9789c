/** Uses the device in ways that are proper, though the course's client has none of them. */
import type { Program } from '../../../kernel/guest/program.js';
import { O_RDWR } from '../../../kernel/user/abi.js';
import {
  attempt,
  callForOutput,
  cString,
  fork,
  readFile,
  sleep,
  SystemCallError,
  wait,
  withFile,
} from '../../../kernel/user/system-calls.js';
import { shapeOf } from '../../check/corruption.js';
import { StepFailure } from '../../check/tester.js';
import { parseBlock } from '../block.js';
import { kfetch, withMask } from '../client.js';
import { CLIENT_READ_LENGTH, KFETCH_PATH } from '../device.js';
import type { KfetchTester } from '../rubric.js';
import type { Baseline } from './masks.js';
import { commandFor, NoBlock, runClient } from './run-client.js';

const SHORT_LENGTH = 16;
/** A reader's buffer is this long whatever length it passes, so that an overrun can be seen. */
const ROOM = { outputLength: 8192 };
const READS_BEFORE_EOF = 4;
const SECOND_OPEN_DELAY = 10e6;

interface Reads {
  readonly bytes: Buffer;
  readonly reachedEnd: boolean;
  /** How far into the buffer the driver wrote, if that was beyond the length. */
  readonly overrun?: number;
}

function* readToEnd(fd: number, length: number, mostReads: number): Program<Reads> {
  let bytes = Buffer.alloc(0);
  for (let count = 0; count < mostReads; count++) {
    const { value, output } = yield* callForOutput('read', [fd, ROOM, length]);
    const written = output.findLastIndex((byte) => byte !== 0) + 1;
    if (written > length) return { bytes, reachedEnd: false, overrun: written };
    if (value === 0) return { bytes, reachedEnd: true };
    bytes = Buffer.concat([bytes, output.subarray(0, value)]);
  }
  return { bytes, reachedEnd: false };
}

async function tryEndOfFile(tester: KfetchTester, { widestMask }: Baseline): Promise<void> {
  const program = withMask(widestMask, (fd) => readToEnd(fd, CLIENT_READ_LENGTH, READS_BEFORE_EOF));
  const reads = await tester.run('while reading to the end', attempt(program));
  if (reads instanceof StepFailure) return;
  if (!(reads instanceof SystemCallError) && (reads.reachedEnd || reads.overrun)) return;
  const seen =
    reads instanceof SystemCallError
      ? `it fails with ${reads.code ?? reads.errno}`
      : `${READS_BEFORE_EOF} reads in a row gave text, so cat ${KFETCH_PATH} would never end`;
  const message = `Once the block has been read, read should return 0, but ${seen}.`;
  tester.card.report({ kind: 'no-eof', message });
}

async function tryShortReads(tester: KfetchTester, baseline: Baseline): Promise<void> {
  const { card } = tester;
  // The output may depend on earlier calls, so the measure is the block as it is now.
  const block = await runClient(tester, baseline.widestMask);
  if (block instanceof NoBlock) return;
  const whole = Buffer.byteLength(block.text);
  const mostReads = Math.ceil(whole / SHORT_LENGTH) + READS_BEFORE_EOF;
  const program = withMask(baseline.widestMask, (fd) => readToEnd(fd, SHORT_LENGTH, mostReads));
  const reads = await tester.run(`during reads of ${SHORT_LENGTH} bytes`, attempt(program));
  if (reads instanceof StepFailure) return;
  const expected = `Reads of ${SHORT_LENGTH} bytes should add up to the block of ${whole}`;
  if (reads instanceof SystemCallError) {
    const message = `${expected}, but one fails with ${reads.code ?? reads.errno}.`;
    return card.report({ kind: 'short-read', message });
  }
  if (reads.overrun) {
    const message = `A read of ${SHORT_LENGTH} bytes wrote ${reads.overrun} into the reader's memory. Copy no more than the length that read is given.`;
    return card.report({ kind: 'overrun', message, at: tester.soleCallOf('copy_to_user') });
  }
  // A device that has no end of file may start the block again.
  if (shapeOf(cString(reads.bytes)).startsWith(shapeOf(block.text))) return;
  const seen = reads.reachedEnd
    ? `the file ends after ${reads.bytes.length}`
    : 'they give other text';
  const message = `${expected}, but ${seen}. Carry on from the file position, and advance it.`;
  card.report({ kind: 'short-read', message });
}

/** Holds the device open while another process tries it. That one may have to wait its turn. */
function* openTwice(mask: number | undefined, name: string): Program<[boolean, number]> {
  let wasBusy = false;
  yield* fork(
    (function* () {
      yield* sleep(SECOND_OPEN_DELAY);
      const result = yield* attempt(kfetch(mask));
      wasBusy =
        result instanceof SystemCallError && result.code === 'EBUSY' && result.call === 'openat';
    })(),
  );
  const users = yield* withFile(KFETCH_PATH, O_RDWR, function* () {
    const modules = String(yield* readFile('/proc/modules')).split('\n');
    yield* sleep(5 * SECOND_OPEN_DELAY);
    return Number(modules.find((row) => row.startsWith(`${name} `))?.split(' ')[2]);
  });
  yield* wait();
  return [wasBusy, users];
}

async function trySecondOpen(tester: KfetchTester, { widestMask }: Baseline): Promise<void> {
  const { card, module } = tester;
  const program = attempt(openTwice(widestMask, module.name));
  const result = await tester.run('while two processes have the device open', program);
  if (result instanceof StepFailure || result instanceof SystemCallError) return;
  const [wasBusy, users] = result;
  if (wasBusy) {
    const message =
      'A second open fails with EBUSY while the device is open. That costs no points, but clients that come together are turned away; a mutex would make them take turns.';
    card.report({ kind: 'busy', message });
  }
  if (users === 0) {
    const message =
      'The use count of the module stays 0 while the device is open, so rmmod would pull the code from under a client. Set owner to THIS_MODULE in the file operations.';
    card.report({ kind: 'warning', message });
  }
}

async function tryLastingMask(
  tester: KfetchTester,
  { widestMask, widestBlock }: Baseline,
): Promise<void> {
  if (!widestMask) return;
  const mask = widestMask & -widestMask;
  const [first, second] = [await runClient(tester, mask), await runClient(tester, undefined)];
  if (first instanceof NoBlock || second instanceof NoBlock) return;
  const [set, kept] = [first, second].map(({ text }) => parseBlock(text, widestBlock).mask);
  if (set === kept) return;
  const message = `The mask belongs to the device, but after ${commandFor(mask)} a client without flags sees the fields of mask ${kept}, not ${set}.`;
  tester.card.report({ kind: 'mask', message });
}

export async function tryReading(tester: KfetchTester, baseline: Baseline): Promise<void> {
  await tester.restore();
  for (const step of [tryEndOfFile, tryShortReads, trySecondOpen, tryLastingMask]) {
    await step(tester, baseline);
  }
}
