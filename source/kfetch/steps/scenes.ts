/** Changes the guest under a loaded driver, so that constants, stale values and wrong units show. */
import type { Nanoseconds } from '../../../kernel/guest/index.js';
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
import { CPU_FOLDER } from '../facts.js';
import type { FieldId } from '../field-rules.js';

const TAKEN_MEGABYTES = 16;
/** Of processes, and of threads. It is well above the slack of the count. */
const CROWD = 16;
/** `CLONE_VM`, `CLONE_SIGHAND` and `CLONE_THREAD` */
const THREAD_FLAGS = 0x100 | 0x800 | 0x1_0000;
const MINUTE: Nanoseconds = 60e9;
const LONG_UPTIME_MINUTES = 62;
/** Longer than any scene lasts. */
export const SCENE_TIME: Nanoseconds = (LONG_UPTIME_MINUTES + 1) * MINUTE;

export interface Scene {
  /** As in `with one CPU offline`. */
  readonly name: string;
  /** Fails where the guest does not allow it, as with one CPU, and the scene is then left out. */
  arrange(): Program<unknown>;
}

/** Early in the minute, so that rounding down and to the nearest agree. */
const after = (minutes: number): Scene => ({
  name: `after ${minutes} minutes`,
  *arrange() {
    yield* sleep(Math.max(0, (minutes + 0.2) * MINUTE - (yield* clockTime())));
  },
});

/** Threads share the memory where arguments lie. All of these write the same bytes there. */
function* startThreads(count: number): Program<void> {
  for (let started = 0; started < count; started++) {
    yield* systemCall('clone', [THREAD_FLAGS, 0, 0, 0, 0], sleep(SCENE_TIME));
  }
}

/** The processes that a scene starts outlive it only once they are asleep. */
const letThemFallAsleep = (): Program<void> => sleep(1e9);

function* addProcesses(): Program<void> {
  for (let count = 0; count < CROWD; count++) yield* fork(sleep(SCENE_TIME));
  yield* letThemFallAsleep();
}

function* addThreads(): Program<void> {
  function* threaded(): Program<void> {
    yield* startThreads(CROWD);
    yield* sleep(SCENE_TIME);
  }
  // Where the kernel has no threads this fails, and the scene is left out.
  function* tryOneThread(): Program<number> {
    return (yield* attempt(startThreads(1)))?.errno ?? 0;
  }
  const { status } = yield* wait(yield* fork(tryOneThread()));
  if (status !== 0) throw new SystemCallError('clone', status);
  yield* fork(threaded());
  yield* letThemFallAsleep();
}

/** The scenes of an item follow one another in the same guest. */
export const SCENES: Readonly<Record<FieldId, readonly Scene[]>> = {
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
