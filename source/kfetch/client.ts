/** The course's client: one open, a write of the mask if there is one, and one read. */
import type { Program } from '../../kernel/guest/program.js';
import { O_RDWR } from '../../kernel/user/abi.js';
import { listFolder } from '../../kernel/user/files.js';
import {
  callForOutput,
  close,
  cString,
  open,
  type SystemCallError,
  write,
} from '../../kernel/user/system-calls.js';
import {
  CLIENT_READ_LENGTH,
  FULL_MASK,
  isLikeKfetch,
  KFETCH_FIELDS,
  KFETCH_PATH,
} from './device.js';

export interface KfetchBlock {
  /** The bytes up to the first NUL. The client prints them unless `read` returned 0. */
  readonly text: string;
  /** What `read` returned. */
  readonly returned: number;
}

/** The client's flags, with the bits that each selects. */
export const CLIENT_FLAGS: readonly { flag: string; bits: number; description: string }[] = [
  { flag: 'a', bits: FULL_MASK, description: 'every field' },
  ...KFETCH_FIELDS.map(({ flag, bit, description }) => ({ flag, bits: bit, description })),
];

/** The mask that the flags select. Without a flag the client leaves the device's mask alone. */
export function maskOfFlags(isGiven: (flag: string) => boolean): number | undefined {
  return (
    CLIENT_FLAGS.reduce((mask, { flag, bits }) => mask | (isGiven(flag) ? bits : 0), 0) || undefined
  );
}

/** Runs `use` on the open device, after writing the mask if there is one. */
export function* withMask<Result>(
  mask: number | undefined,
  use: (fd: number) => Program<Result>,
): Program<Result> {
  // Readers run this all the time, and V8 is slow to make the generator function that `withFile` takes.
  const fd = yield* open(KFETCH_PATH, O_RDWR);
  try {
    if (mask !== undefined) yield* writeMask(fd, mask);
    return yield* use(fd);
  } finally {
    yield* close(fd);
  }
}

export function* writeMask(fd: number, mask: number): Program<void> {
  yield* write(fd, new Uint8Array(Int32Array.of(mask).buffer));
}

/** One read, at the file's position unless an offset is given. */
export function* readBlock(fd: number, offset?: number): Program<KfetchBlock> {
  const args = [fd, { outputLength: CLIENT_READ_LENGTH }, CLIENT_READ_LENGTH, offset ?? 0];
  const { value, output } = yield* callForOutput(offset === undefined ? 'read' : 'pread64', args);
  // Some drivers copy their text and return 0. It is still there to show.
  return { text: cString(value > 0 ? output.subarray(0, value) : output), returned: value };
}

export function kfetch(mask?: number): Program<KfetchBlock> {
  return withMask(mask, readBlock);
}

/** What is wrong with the count that `read` returned, if anything. */
export function miscount({ text, returned }: KfetchBlock): string | undefined {
  if (returned > CLIENT_READ_LENGTH)
    return `read returned ${returned}, more than ${CLIENT_READ_LENGTH}`;
  if (returned === 0) return text ? 'read copied text but returned 0' : 'read returned nothing';
  return undefined;
}

/** The path of a node that was probably meant to be /dev/kfetch. */
export function* findMisnamedNode(): Program<string | undefined> {
  const paths = (yield* listFolder('/dev')).filter(isLikeKfetch).map((name) => `/dev/${name}`);
  return paths.includes(KFETCH_PATH) ? undefined : paths[0];
}

/** Such as `cannot open /dev/kfetch: No such file or directory`. */
export function describeFailure({ call, message }: SystemCallError): string {
  return `cannot ${call === 'openat' ? 'open' : call} ${KFETCH_PATH}: ${message}`;
}
