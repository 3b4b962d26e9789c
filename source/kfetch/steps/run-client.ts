/** The course's client, as the checks run it and speak of it. */
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/tester.js';
import { describeFailure, kfetch, type KfetchBlock, miscount } from '../client.js';
import { FULL_MASK, KFETCH_FIELDS } from '../device.js';
import type { KfetchTester } from '../rubric.js';

/** Why a client printed no block. */
export class NoBlock {
  constructor(
    readonly reason: string,
    /** Present if the driver crashed or hung, rather than returning an error. */
    readonly stepFailure?: StepFailure,
  ) {}

  get detail(): string {
    return `expected a block, but ${this.reason}`;
  }
}

/** The command that sends a mask. */
export function commandFor(mask: number | undefined): string {
  if (mask === undefined) return 'kfetch without flags';
  if (mask === 0) return 'mask 0';
  const flags = KFETCH_FIELDS.filter(({ bit }) => mask & bit).map(({ flag }) => flag);
  return `kfetch -${mask === FULL_MASK ? 'a' : flags.join('')}`;
}

/** `occasion` names the run in what is reported. `program` may do more before it acts as the client. */
export async function runClient(
  tester: KfetchTester,
  mask: number | undefined,
  occasion = commandFor(mask),
  program = kfetch(mask),
): Promise<KfetchBlock | NoBlock> {
  const result = await tester.run(`during ${occasion}`, attempt(program));
  if (result instanceof StepFailure) return new NoBlock(result.outcome, result);
  if (result instanceof SystemCallError) {
    return new NoBlock(`the client ${describeFailure(result)}`);
  }
  // The client prints as many bytes as read says that there are.
  return result.returned > 0 ? result : new NoBlock(`${miscount(result)}`);
}
