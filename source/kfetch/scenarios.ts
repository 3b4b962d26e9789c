/** The clients of /dev/kfetch that the schedule search runs against one another. */
import type { Program } from '../../kernel/guest/program.js';
import { O_RDWR } from '../../kernel/user/abi.js';
import { Errno } from '../../kernel/user/errno.js';
import { attempt, SystemCallError, withFile } from '../../kernel/user/system-calls.js';
import type { ClientProgram, OnResult, Scenario, Workload } from '../check/hunt/workload.js';
import { describeFailure, kfetch, readBlock, withMask, writeMask } from './client.js';
import { FULL_MASK, KFETCH_PATH } from './device.js';

/** The mask that a client writes before it reads, or nothing if it only reads. */
type Request = number | undefined;

/** The masks differ in length and in their first field, so that a mixture of two blocks shows. */
const [CPU, MEMORY, EVEN_ROWS, ODD_ROWS] = [0b000100, 0b001000, 0b011100, 0b100011];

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

/** Makes one client's requests in turn. */
const clientFor = (requests: readonly Request[]): ClientProgram =>
  function* (onResult, fd) {
    for (const mask of requests) {
      const block = yield* attempt(fd === undefined ? kfetch(mask) : fetchShared(fd, mask));
      onResult(block instanceof SystemCallError ? block : block.text);
    }
  };

/** One for each mask, which the scenarios share, so that the search takes each sample once. */
const LONE_CLIENTS = new Map(
  [undefined, FULL_MASK, CPU, MEMORY, EVEN_ROWS, ODD_ROWS].map((mask) => [mask, clientFor([mask])]),
);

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

/**
 * Makes the calls one after another, and never has the device open twice. A write and its read share
 * a descriptor if nothing comes between them.
 */
function* callInOrder(calls: readonly Call[], onResult: OnResult): Program<void> {
  for (let at = 0; at < calls.length; at++) {
    const { client, mask } = calls[at]!;
    const isFollowedByRead = mask !== undefined && calls[at + 1]?.client === client;
    if (isFollowedByRead) at++;
    if (mask === undefined || isFollowedByRead) yield* clientFor([mask])(onResult);
    else yield* attempt(withFile(KFETCH_PATH, O_RDWR, (fd) => writeMask(fd, mask)));
  }
}

const describe = (mask: Request): string =>
  mask === undefined ? 'only reads' : `asks for mask ${mask}`;

/** Takes the requests of each client. */
function scenario(...clients: Request[][]): Scenario {
  const queues = clients.map((requests, client) =>
    requests.flatMap((mask) =>
      mask === undefined ? [{ client }] : [{ client, mask }, { client }],
    ),
  );
  return {
    clients: clients.map((requests) => ({
      description: requests.map(describe).join(', then '),
      run: clientFor(requests),
    })),
    loneClients: [undefined, ...clients.flat()].map((mask) => LONE_CLIENTS.get(mask)!),
    serialOrders: () =>
      [...interleavings(queues)].map((calls) => (onResult) => callInOrder(calls, onResult)),
  };
}

export const KFETCH_WORKLOAD: Workload = {
  scenarios: [
    scenario([FULL_MASK], [CPU]),
    scenario([ODD_ROWS], [EVEN_ROWS]),
    scenario([undefined], [MEMORY], [ODD_ROWS]),
    scenario([undefined], [undefined]),
    scenario([MEMORY], [FULL_MASK, CPU]),
    { ...scenario([FULL_MASK], [CPU]), isShared: true },
  ],
  withSharedFile: (use) => withMask(undefined, use),
  describeFailure,
};
