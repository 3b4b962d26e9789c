/** Makes calls that a driver should refuse. Any errno will do, if the driver goes on working. */
import type { Argument, Program } from '../../../kernel/guest/program.js';
import { O_RDWR } from '../../../kernel/user/abi.js';
import { attempt, systemCall, withFile } from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/tester.js';
import { kfetch, withMask } from '../client.js';
import { CLIENT_READ_LENGTH, FULL_MASK, KFETCH_PATH } from '../device.js';
import type { KfetchTester } from '../rubric.js';
import type { Baseline } from './masks.js';
import { NoBlock, runClient } from './run-client.js';

const UNMAPPED = 8;
const MASK_BYTES = 4;
/**
 * A `long`, lengths that a driver's own limit may let through, and more than a kernel stack or the
 * data of a small module.
 */
const LONG_WRITES = [8, 64, 1000, 64 << 10];
/** How Linux words it when it sees a copy that is longer than its destination. */
const STOPPED_COPY = /overflow|field-spanning|usercopy/i;

const write = (data: Argument, length: number): Program<unknown> =>
  withFile(KFETCH_PATH, O_RDWR, (fd) => systemCall('write', [fd, data, length]));

/** Makes the call, then runs a client, which meets any lock or flag that the call left set. */
async function tryBadCall(
  tester: KfetchTester,
  { widestMask }: Baseline,
  name: string,
  call: Program<unknown>,
): Promise<StepFailure | undefined> {
  const result = await tester.run(`during ${name}`, attempt(call));
  if (result instanceof StepFailure) return result;
  const next = await runClient(tester, widestMask, `the first client after ${name}`);
  if (next instanceof NoBlock && !next.stepFailure) {
    tester.card.report({ kind: 'busy', message: `After ${name}, ${next.reason}.` });
    await tester.restore();
  }
  return next instanceof NoBlock ? next.stepFailure : undefined;
}

/** Leaves the guest as the calls left it, so that what their error paths leak can be found. */
export async function tryBadCalls(tester: KfetchTester, baseline: Baseline): Promise<void> {
  const known = baseline.widestMask ?? 0;
  const calls = {
    'a write of 1 byte': write(Uint8Array.of(known, 0, 0, 0), 1),
    'a write from a bad address': write(UNMAPPED, MASK_BYTES),
    'a read into a bad address': withMask(baseline.widestMask, (fd) =>
      systemCall('read', [fd, UNMAPPED, CLIENT_READ_LENGTH]),
    ),
    'a write of the unknown bit 64 and a read': kfetch(known | (FULL_MASK + 1)),
    'a write of a negative mask and a read': kfetch(known | ~FULL_MASK),
  };
  for (const [name, call] of Object.entries(calls)) await tryBadCall(tester, baseline, name, call);
}

/**
 * Where the kernel knows the size of the driver's buffer, it warns and fails the copy, whatever `write`
 * then returns. Where it does not, it crashes. Neither shows an overrun if a write of 1 byte does the same.
 */
export async function tryLongWrites(tester: KfetchTester, baseline: Baseline): Promise<void> {
  const data = Buffer.alloc(Math.max(...LONG_WRITES), 'A');
  data.writeInt32LE(baseline.widestMask ?? 0);
  const overruns = async (length: number): Promise<string | false> => {
    await tester.restore();
    const name = `a write of ${length} byte${length > 1 ? 's' : ''}`;
    const earlier = tester.warnings.length;
    const stepFailure = await tryBadCall(
      tester,
      baseline,
      name,
      write(data.subarray(0, Math.max(length, MASK_BYTES)), length),
    );
    if (stepFailure) return stepFailure.finding.kind === 'oops' && stepFailure.outcome;
    const warnings = tester.warnings.slice(earlier);
    return (
      warnings.some(({ message }) => STOPPED_COPY.test(message)) && 'the kernel had to step in'
    );
  };
  for (const length of LONG_WRITES) {
    const outcome = await overruns(length);
    if (!outcome) continue;
    if (await overruns(1)) return;
    return tester.card.report({
      kind: 'overrun',
      message: `write trusts the writer's length: given ${length} bytes, it copies more than its buffer holds, and ${outcome}. Refuse any length but ${MASK_BYTES}.`,
      at: tester.soleCallOf('copy_from_user'),
    });
  }
}
