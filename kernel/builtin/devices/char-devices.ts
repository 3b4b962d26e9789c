import { MAJOR, MINOR, MKDEV } from '../../drivers/api/fs.js';
import type { FileOperations, OpenFile } from '../fs/open-file.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';

export type OpenDevice = (task: Task, file: OpenFile) => Work<FileOperations>;

interface Range {
  /** A `dev_t`. */
  readonly first: number;
  readonly count: number;
}

/** A range of device numbers that has been registered. */
export interface Region extends Range {
  readonly name: string;
}

/** A range of device numbers that a driver serves, as with Linux's cdev. */
export interface Connection extends Range {
  readonly open: OpenDevice;
}

const MAJOR_LIMIT = 512;
/** Linux hands out free majors from these ranges, counting down. */
const DYNAMIC_MAJORS = [
  [254, 234],
  [511, 384],
] as const;

/** Character-device numbers. As on Linux, claiming numbers and connecting them are separate. */
export class CharDevices {
  /** In order of their numbers. */
  readonly regions: Region[] = [];
  readonly connections = new Set<Connection>();

  /** With major 0, takes a free major. */
  claim(from: number, count: number, name: string): Region {
    if (MAJOR(from) >= MAJOR_LIMIT || MINOR(from) + count > MKDEV(1, 0)) fail('EINVAL');
    const first = MAJOR(from) === 0 ? MKDEV(this.freeMajor(), MINOR(from)) : from;
    const overlaps = (other: Range): boolean =>
      other.first < first + count && first < other.first + other.count;
    if (this.regions.some(overlaps)) fail('EBUSY');
    const region = { first, count, name };
    this.regions.push(region);
    this.regions.sort((a, b) => a.first - b.first);
    return region;
  }

  /** Frees the region that was claimed with just these numbers, if there is one. */
  release(first: number, count: number): Region | undefined {
    const index = this.regions.findIndex((each) => each.first === first && each.count === count);
    return index < 0 ? undefined : this.regions.splice(index, 1)[0];
  }

  /** The newest connection wins. */
  find(device: number): OpenDevice | undefined {
    return [...this.connections].findLast(
      ({ first, count }) => first <= device && device < first + count,
    )?.open;
  }

  private freeMajor(): number {
    for (const [highest, lowest] of DYNAMIC_MAJORS) {
      for (let major: number = highest; major >= lowest; major--) {
        if (!this.regions.some(({ first }) => MAJOR(first) === major)) return major;
      }
    }
    return fail('EBUSY');
  }
}
