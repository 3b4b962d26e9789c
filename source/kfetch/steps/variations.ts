/** Changes the guest under a loaded driver and tries each field again, so that constants and stale values show. */
import type { Guest, Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import {
  attempt,
  clockTime,
  fork,
  sleep,
  systemCall,
  SystemCallError,
  wait,
  writeFile,
} from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/tester.js';
import { parseBlock } from '../block.js';
import { KFETCH_FIELDS, type KfetchField } from '../device.js';
import { CPU_FOLDER, readFacts } from '../facts.js';
import { faultInField, type FieldId, idOf } from '../field-rules.js';
import type { KfetchTester } from '../rubric.js';
import type { Baseline } from './masks.js';
import { commandFor, NoBlock, runClient } from './run-client.js';

const TAKEN_MEGABYTES = 16;
/** Of processes, and of threads. It is well above the slack of the count. */
const CROWD = 16;
/** `CLONE_VM`, `CLONE_SIGHAND` and `CLONE_THREAD` */
const THREAD_FLAGS = 0x100 | 0x800 | 0x1_0000;
const MINUTE: Nanoseconds = 60e9;
const LONG_UPTIME_MINUTES = 62;
/** Longer than any variation lasts. */
const VARIATION_TIME: Nanoseconds = (LONG_UPTIME_MINUTES + 1) * MINUTE;

interface Variation {
  /** As in `with one CPU offline`. */
  readonly name: string;
  /** Fails where the guest does not allow it, as with one CPU, and the variation is then left out. */
  arrange(): Program<unknown>;
}

/** Early in the minute, so that rounding down and to the nearest agree. */
const after = (minutes: number): Variation => ({
  name: `after ${minutes} minutes`,
  *arrange() {
    yield* sleep(Math.max(0, (minutes + 0.2) * MINUTE - (yield* clockTime())));
  },
});

/** Threads share the memory where arguments lie. All of these write the same bytes there. */
function* startThreads(count: number): Program<void> {
  for (let started = 0; started < count; started++) {
    yield* systemCall('clone', [THREAD_FLAGS, 0, 0, 0, 0], sleep(VARIATION_TIME));
  }
}

/** The processes that a variation starts outlive it only once they are asleep. */
const letThemFallAsleep = (): Program<void> => sleep(1e9);

function* addProcesses(): Program<void> {
  for (let count = 0; count < CROWD; count++) yield* fork(sleep(VARIATION_TIME));
  yield* letThemFallAsleep();
}

function* addThreads(): Program<void> {
  function* threaded(): Program<void> {
    yield* startThreads(CROWD);
    yield* sleep(VARIATION_TIME);
  }
  // Where the kernel has no threads this fails, and the variation is left out.
  function* tryOneThread(): Program<number> {
    return (yield* attempt(startThreads(1)))?.errno ?? 0;
  }
  const { status } = yield* wait(yield* fork(tryOneThread()));
  if (status !== 0) throw new SystemCallError('clone', status);
  yield* fork(threaded());
  yield* letThemFallAsleep();
}

/** The variations of an item follow one another in the same guest. */
const VARIATIONS: Readonly<Record<FieldId, readonly Variation[]>> = {
  kernel: [],
  cpu: [],
  cpus: [
    {
      name: 'with one CPU offline',
      // Where there are several, not the last: a driver may take the highest number for the count.
      arrange: () => writeFile(`${CPU_FOLDER}/cpu1/online`, '0'),
    },
  ],
  mem: [
    {
      name: `with ${TAKEN_MEGABYTES} MB taken`,
      arrange: () => writeFile('/tmp/ballast', new Uint8Array(TAKEN_MEGABYTES << 20)),
    },
  ],
  procs: [
    { name: 'with more processes', arrange: addProcesses },
    { name: 'with more threads', arrange: addThreads },
  ],
  uptime: [after(3), after(LONG_UPTIME_MINUTES)],
};

/**
 * If a skip in time keeps the CPUs busy for longer than this, no longer one follows. Idle minutes
 * cost next to nothing, but an hour of a driver's fast timer would take the host minutes. A
 * `defconfig` kernel's own timers take about 140 ms of the first three minutes.
 */
const COSTLY: Nanoseconds = 250e6;

const busyTime = (guest: Guest): Nanoseconds =>
  guest.cpuTimes().reduce((sum, { kernel }) => sum + kernel, 0);

/** Gives false if the guest does not allow the variation. */
async function tryVariation(
  tester: KfetchTester,
  { worksWithoutFlags, widestBlock }: Baseline,
  field: KfetchField,
  variation: Variation,
): Promise<boolean> {
  const { card, source } = tester;
  const arranged = await tester.run(variation.name, attempt(variation.arrange()), VARIATION_TIME);
  if (arranged instanceof SystemCallError) return false;
  let before =
    arranged instanceof StepFailure ? arranged : await tester.run(variation.name, readFacts());
  // A client without flags comes first, in case only a write brings the values up to date.
  for (const mask of worksWithoutFlags ? [undefined, field.bit] : [field.bit]) {
    const occasion = `${commandFor(mask)}, ${variation.name}`;
    const reading = await runClient(tester, mask, occasion);
    const after = await tester.run(variation.name, readFacts());
    let fault: string | undefined;
    if (reading instanceof NoBlock) fault = reading.detail;
    else if (before instanceof StepFailure) fault = `expected a block, but ${before.outcome}`;
    else if (after instanceof StepFailure) fault = `expected a block, but ${after.outcome}`;
    else {
      const block = parseBlock(reading.text, widestBlock);
      fault = faultInField(field, block, mask ?? block.mask, [before, after], source);
    }
    if (fault) card.lose(idOf(field), `${occasion}: ${fault}`);
    if (fault) break;
    before = after;
  }
  return true;
}

export async function tryVariations(tester: KfetchTester, baseline: Baseline): Promise<void> {
  const { card, guest } = tester;
  for (const field of KFETCH_FIELDS) {
    const id = idOf(field);
    const tried = ['right under every mask'];
    for (const [index, variation] of VARIATIONS[id].entries()) {
      if (card.hasLost(id)) break;
      if (index === 0) await tester.restore();
      const before = busyTime(guest);
      if (await tryVariation(tester, baseline, field, variation)) tried.push(variation.name);
      if (id === 'uptime' && busyTime(guest) - before > COSTLY) break;
    }
    card.award(id, tried.join(', '));
  }
}
