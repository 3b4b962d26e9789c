/** A whole machine as a file, with the pages that hold only zeros left out. */
import { closeSync, openSync, readSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import { PAGE_SIZE, RAM_BASE } from './board.js';
import * as layout from './layout.js';
import type { Machine, MachineState } from './machine.js';

/**
 * Differs between versions of the machine that cannot read each other's files. A hart's slots hold
 * offsets, so any change of layout counts; raise the number when other saved state changes shape.
 */
export const SAVE_FORMAT = `4 ${JSON.stringify(Object.entries(layout).sort())}`;

/** The length of the description, and its checksum. */
const HEADER_SIZE = 8;
const LONGEST_DESCRIPTION = 64 << 20;

/** Pages that follow one another, in RAM and in the file. */
interface Run {
  readonly frame: number;
  count: number;
}

interface Description<Extra> {
  readonly state: MachineState;
  readonly runs: readonly Run[];
  readonly pagesChecksum: number;
  /** No part of the state, but a start would otherwise spend much of its time working them out. */
  readonly expansions: Uint8Array;
  readonly extra: Extra;
}

/** `extra` is any plain data to keep with it. */
export function saveMachine<Extra>(machine: Machine, extra: Extra): Buffer {
  const frames = machine.history.nonZeroFrames();
  const runs: Run[] = [];
  for (const frame of frames) {
    const last = runs.at(-1);
    if (last && last.frame + last.count === frame) last.count++;
    else runs.push({ frame, count: 1 });
  }
  const pages = frames.map((frame) => machine.memory.page(frame));
  const pagesChecksum = pages.reduce((checksum, page) => crc32(page, checksum), 0);
  const description = serialize({
    state: machine.saveState(),
    runs,
    pagesChecksum,
    expansions: machine.memory.bytes.slice(
      layout.EXPANSIONS,
      layout.EXPANSIONS + layout.EXPANSIONS_SIZE,
    ),
    extra,
  } satisfies Description<Extra>);
  const header = Uint32Array.of(description.length, crc32(description));
  return Buffer.concat([new Uint8Array(header.buffer), description, ...pages]);
}

function readInto(fd: number, bytes: Uint8Array): Uint8Array {
  if (readSync(fd, bytes) !== bytes.length) throw new Error('The file ends early');
  return bytes;
}

function load<Extra>(machine: Machine, fd: number): Extra | undefined {
  const [length = 0, checksum] = new Uint32Array(readInto(fd, new Uint8Array(HEADER_SIZE)).buffer);
  const description = readInto(fd, new Uint8Array(Math.min(length, LONGEST_DESCRIPTION)));
  if (crc32(description) !== checksum) return undefined;
  const { state, runs, pagesChecksum, expansions, extra } = deserialize(
    description,
  ) as Description<Extra>;
  let seen = 0;
  for (const { frame, count } of runs) {
    seen = crc32(
      readInto(fd, machine.memory.forWriting(RAM_BASE + frame * PAGE_SIZE, count * PAGE_SIZE)),
      seen,
    );
  }
  if (seen !== pagesChecksum) return undefined;
  machine.memory.bytes.set(expansions, layout.EXPANSIONS);
  machine.restoreState(state);
  return extra;
}

/**
 * Fills a new machine of the same size, and gives what was kept with it. Pages are read straight
 * into RAM, so after a damaged file, for which it gives nothing, the machine is of no use.
 */
export function loadMachine<Extra>(machine: Machine, file: string): Extra | undefined {
  let fd: number | undefined;
  try {
    return load(machine, (fd = openSync(file, 'r')));
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
