/** Makes calls that a driver should refuse. Any errno will do, if the driver goes on working. */
import { CLIENT_READ_LENGTH, KFETCH_PATH } from '../../../kernel/kfetch-device.js';
import { O_RDWR } from '../../../kernel/user/abi.js';
import { withMask } from '../../../kernel/user/kfetch.js';
import type { Argument, Program } from '../../../kernel/user/program.js';
import {
  attempt,
  systemCall,
  SystemCallError,
  withFile,
} from '../../../kernel/user/system-calls.js';
import { NoBlock, runClient } from '../client.js';
import { Casualty, type Examination } from '../examination.js';
import type { Survey } from './masks.js';

const UNMAPPED = 8;
const MASK_BYTES = 4;
/** More than a kernel stack, and than the data of a small module. */
const LONG_WRITE_BYTES = 64 << 10;

const write = (data: Argument, length: number): Program<unknown> =>
  withFile(KFETCH_PATH, O_RDWR, (fd) => systemCall('write', [fd, data, length]));

/** Makes the call, then runs a client, which meets any lock or flag that the call left set. */
async function misuse(
  examination: Examination,
  { widestMask }: Survey,
  name: string,
  call: Program<unknown>,
): Promise<Casualty | SystemCallError | undefined> {
  const result = await examination.run(`during ${name}`, attempt(call));
  if (result instanceof Casualty) return result;
  const next = await runClient(examination, widestMask, `in the first client after ${name}`);
  if (next instanceof NoBlock && !next.casualty) {
    examination.card.report({ kind: 'busy', message: `After ${name}, ${next.reason}.` });
    await examination.startOver();
  }
  if (next instanceof NoBlock && next.casualty) return next.casualty;
  return result instanceof SystemCallError ? result : undefined;
}

/** Leaves the guest as the calls left it, so that what their error paths leak can be found. */
export async function tryBadCalls(examination: Examination, survey: Survey): Promise<void> {
  const calls = {
    'a write of 1 byte': write(Uint8Array.of(survey.widestMask ?? 0, 0, 0, 0), 1),
    'a write from a bad address': write(UNMAPPED, MASK_BYTES),
    'a read into a bad address': withMask(survey.widestMask, (fd) =>
      systemCall('read', [fd, UNMAPPED, CLIENT_READ_LENGTH]),
    ),
    'a write of a mask with unknown bits': write(
      Uint8Array.of(survey.widestMask ?? 0, 0, 0, 0x80),
      MASK_BYTES,
    ),
  };
  for (const [name, call] of Object.entries(calls)) await misuse(examination, survey, name, call);
}

/**
 * Where the kernel knows the size of the driver's buffer, it warns and fails the copy. Where it does
 * not, it crashes. Neither shows an overrun if a write that is too short does the same.
 */
export async function tryLongWrite(examination: Examination, survey: Survey): Promise<void> {
  const data = Buffer.alloc(LONG_WRITE_BYTES, 'A');
  data.writeInt32LE(survey.widestMask ?? 0);
  const overruns = async (length: number): Promise<string | false> => {
    await examination.startOver();
    const name = `a write of ${length} byte${length > 1 ? 's' : ''}`;
    const { warnings } = examination;
    const result = await misuse(examination, survey, name, write(data, length));
    if (result instanceof Casualty) return result.finding.kind === 'oops' && result.outcome;
    return (
      result?.code === 'EFAULT' &&
      examination.warnings > warnings &&
      'the kernel had to stop the copy'
    );
  };
  const outcome = await overruns(LONG_WRITE_BYTES);
  if (!outcome || (await overruns(1))) return;
  examination.card.report({
    kind: 'overrun',
    message: `write trusts the writer's length: given ${LONG_WRITE_BYTES} bytes, it copies more than its buffer holds, and ${outcome}. Refuse any length but ${MASK_BYTES}.`,
    at: examination.soleCallOf('copy_from_user'),
  });
}
