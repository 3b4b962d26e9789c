/** A whole machine as a file, with the pages that hold only zeros left out. */
import { closeSync, openSync, readSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import { PAGE_SIZE } from './board.js';
import * as layout from './layout.js';
import type { Machine, MachineState } from './machine.js';
import { type Memory, PageFlag } from './memory.js';

/**
 * Differs between machines that cannot read each other's files. A hart's slots hold offsets, so any
 * change of layout counts. So does any change to a device's node, place or fields of state. Raise
 * the number when other saved state changes shape.
 */
export function saveFormatOf({ bus }: Machine): string {
  const devices = bus.devices.map(({ node, placement, state }) => [
    node,
    placement,
    Object.keys(state),
  ]);
  return JSON.stringify([5, Object.entries(layout).sort(), devices]);
}

/** The length of the description, and its checksum. */
const HEADER_SIZE = 8;
const LONGEST_DESCRIPTION = 64 << 20;
const CHECKED_AT_ONCE = 128 << 10;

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

function readInto(fd: number, bytes: Uint8Array, position: number | null = null): Uint8Array {
  if (readSync(fd, bytes, 0, bytes.length, position) !== bytes.length)
    throw new Error('The file of a saved machine ends early');
  return bytes;
}

/** Of the rest of a file. It passes through one small buffer, since fresh memory is what takes time. */
function checksumOfRest(fd: number): number {
  const piece = new Uint8Array(CHECKED_AT_ONCE);
  let checksum = 0;
  for (let size; (size = readSync(fd, piece)) > 0;)
    checksum = crc32(piece.subarray(0, size), checksum);
  return checksum;
}

const openFiles = new FinalizationRegistry(closeSync);

/** A guest uses a tenth of its pages, so each is read when it is first needed. */
function readOnDemand(memory: Memory, fd: number, start: number, runs: readonly Run[]): void {
  const places = new Uint32Array(memory.pageFlags.length);
  let place = 0;
  for (const { frame, count } of runs) {
    memory.pageFlags.fill(PageFlag.used | PageFlag.absent, frame, frame + count);
    for (let index = 0; index < count; index++) places[frame + index] = place++;
  }
  memory.onAbsent = (frame, page) => void readInto(fd, page, start + places[frame]! * PAGE_SIZE);
  openFiles.register(memory, fd);
}

function load<Extra>(machine: Machine, fd: number): Extra {
  const [length = 0, checksum] = new Uint32Array(readInto(fd, new Uint8Array(HEADER_SIZE)).buffer);
  const description = readInto(fd, new Uint8Array(Math.min(length, LONGEST_DESCRIPTION)));
  if (crc32(description) !== checksum) throw new Error('The description is damaged');
  const { state, runs, pagesChecksum, expansions, extra } = deserialize(
    description,
  ) as Description<Extra>;
  if (checksumOfRest(fd) !== pagesChecksum) throw new Error('The pages are damaged');
  machine.memory.bytes.set(expansions, layout.EXPANSIONS);
  machine.restoreState(state);
  readOnDemand(machine.memory, fd, HEADER_SIZE + length, runs);
  return extra;
}

/**
 * Fills a new machine of the same size, and gives what was kept with it, or nothing for a damaged
 * file. The machine goes on reading the file, which may be replaced or removed but not rewritten.
 */
export function loadMachine<Extra>(machine: Machine, file: string): Extra | undefined {
  let fd: number | undefined;
  try {
    return load(machine, (fd = openSync(file, 'r')));
  } catch {
    if (fd !== undefined) closeSync(fd);
    return undefined;
  }
}
