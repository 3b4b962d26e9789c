/** The casts of clients that the search runs, and the programs that play them. */
import { FULL_MASK, KFETCH_PATH } from '../../../kernel/kfetch-device.js';
import { O_RDWR } from '../../../kernel/user/abi.js';
import { Errno } from '../../../kernel/user/errno.js';
import { kfetch, readBlock, writeMask } from '../../../kernel/user/kfetch.js';
import type { Program } from '../../../kernel/user/program.js';
import { attempt, SystemCallError, withFile } from '../../../kernel/user/system-calls.js';

/** The mask that a client writes before it reads, or nothing if it only reads. */
export type Request = number | undefined;

export interface Scenario {
  /** For each client, the requests that it makes in turn. */
  readonly clients: readonly (readonly Request[])[];
  /** Whether they inherit one descriptor. Otherwise each request opens the device. */
  readonly isShared?: boolean;
}

/** The masks differ in length and in their first field, so that a mixture of two blocks shows. */
const [CPU, MEMORY, EVEN_ROWS, ODD_ROWS] = [0b000100, 0b001000, 0b011100, 0b100011];

/** A token names its scenario by the index here. */
export const SCENARIOS: readonly Scenario[] = [
  { clients: [[FULL_MASK], [CPU]] },
  { clients: [[ODD_ROWS], [EVEN_ROWS]] },
  { clients: [[undefined], [MEMORY], [ODD_ROWS]] },
  { clients: [[undefined], [undefined]] },
  { clients: [[MEMORY], [FULL_MASK, CPU]] },
  { clients: [[FULL_MASK], [CPU]], isShared: true },
];

export const MOST_CLIENTS = Math.max(...SCENARIOS.map(({ clients }) => clients.length));

/** `A`, `B` and so on. */
export const clientName = (client: number): string => String.fromCharCode(65 + client);

/** Reads from the start if the device allows it, since another client may have moved the position. */
function* fetchShared(fd: number, mask: Request): ReturnType<typeof kfetch> {
  if (mask !== undefined) yield* writeMask(fd, mask);
  try {
    return yield* readBlock(fd, 0);
  } catch (error) {
    if (!(error instanceof SystemCallError) || error.errno !== Errno.ESPIPE) throw error;
    return yield* readBlock(fd);
  }
}

/** Makes one client's requests. A call that fails, as with `EBUSY`, gives its error in place of a block. */
export function* play(
  requests: readonly Request[],
  shared: { readonly fd?: number },
  onResult: (result: string | SystemCallError) => void,
): Program<void> {
  const { fd } = shared;
  for (const mask of requests) {
    const block = yield* attempt(fd === undefined ? kfetch(mask) : fetchShared(fd, mask));
    onResult(block instanceof SystemCallError ? block : block.text);
  }
}

/** A write of the mask, or else a read. */
interface Call {
  readonly client: number;
  readonly mask?: number;
}

function* interleavings(queues: readonly (readonly Call[])[]): Generator<Call[]> {
  if (queues.every((queue) => queue.length === 0)) yield [];
  for (const [client, [first, ...rest]] of queues.entries()) {
    if (!first) continue;
    for (const later of interleavings(queues.with(client, rest))) yield [first, ...later];
  }
}

/** Every order in which the writes and reads of a scenario can follow one another. */
export function serialOrders({ clients }: Scenario): Call[][] {
  const queues = clients.map((requests, client) =>
    requests.flatMap((mask) =>
      mask === undefined ? [{ client }] : [{ client, mask }, { client }],
    ),
  );
  return [...interleavings(queues)];
}

/**
 * Makes the calls one after another, and never has the device open twice. A write and its read share
 * a descriptor if nothing comes between them.
 */
export function* playSerially(
  calls: readonly Call[],
  onBlock: (text: string) => void,
): Program<void> {
  for (let at = 0; at < calls.length; at++) {
    const { client, mask } = calls[at]!;
    const isFollowedByRead = mask !== undefined && calls[at + 1]?.client === client;
    if (isFollowedByRead) at++;
    if (mask === undefined || isFollowedByRead) {
      yield* play([mask], {}, (result) => typeof result === 'string' && onBlock(result));
    } else {
      yield* attempt(withFile(KFETCH_PATH, O_RDWR, (fd) => writeMask(fd, mask)));
    }
  }
}
