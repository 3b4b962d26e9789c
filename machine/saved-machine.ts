/** A whole machine as bytes, with the pages that hold only zeros left out. */
import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import { PAGE_SIZE, RAM_BASE } from './board.js';
import * as layout from './layout.js';
import type { Machine, MachineState } from './machine.js';

/**
 * Differs between versions of the machine that cannot read each other's bytes. A hart's slots hold
 * offsets, so any change of layout counts; raise the number when other saved state changes shape.
 */
export const SAVE_FORMAT = `1 ${JSON.stringify(Object.entries(layout).sort())}`;

/** The checksum of all that follows it, then the length of the description. */
const HEADER_SIZE = 8;

interface Description<Extra> {
  readonly state: MachineState;
  readonly frames: readonly number[];
  readonly extra: Extra;
}

/** `extra` is any plain data to keep with it. */
export function saveMachine<Extra>(machine: Machine, extra: Extra): Buffer {
  const frames = machine.history.nonZeroFrames();
  const description = serialize({
    state: machine.saveState(),
    frames,
    extra,
  } satisfies Description<Extra>);
  const pages = frames.map((frame) => machine.memory.page(frame));
  const bytes = Buffer.concat([Buffer.alloc(HEADER_SIZE), description, ...pages]);
  bytes.writeUInt32LE(description.length, 4);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)));
  return bytes;
}

/**
 * Fills a new machine of the same size, and gives what was kept with it. For damaged bytes it gives
 * nothing and leaves the machine as it was.
 */
export function loadMachine<Extra>(machine: Machine, bytes: Buffer): Extra | undefined {
  if (bytes.length <= HEADER_SIZE || bytes.readUInt32LE() !== crc32(bytes.subarray(4)))
    return undefined;
  const pagesAt = HEADER_SIZE + bytes.readUInt32LE(4);
  const { state, frames, extra } = deserialize(
    bytes.subarray(HEADER_SIZE, pagesAt),
  ) as Description<Extra>;
  frames.forEach((frame, index) => {
    const start = pagesAt + index * PAGE_SIZE;
    machine.memory.write(RAM_BASE + frame * PAGE_SIZE, bytes.subarray(start, start + PAGE_SIZE));
  });
  machine.restoreState(state);
  return extra;
}
