import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { OpenFile } from './open-file.js';

export const MAX_DESCRIPTORS = 1024;

interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

/** The open files of one process, by number. Each entry holds a reference to its file. */
export class Descriptors {
  private readonly table = new Map<number, Descriptor>();

  numbers(): number[] {
    return [...this.table.keys()];
  }

  get(fd: number): Descriptor {
    return this.table.get(fd) ?? fail('EBADF');
  }

  lowestFree(from = 0): number {
    let fd = from;
    while (this.table.has(fd)) fd++;
    return fd < MAX_DESCRIPTORS ? fd : fail('EMFILE');
  }

  /** Takes over the caller's reference. The number must be free. */
  install(fd: number, file: OpenFile, closeOnExec: boolean): number {
    this.table.set(fd, { file, closeOnExec });
    return fd;
  }

  /** Makes `target` a copy of `fd`, closing what it was. */
  *duplicate(task: Task, fd: number, target: number, closeOnExec: boolean): Work<number> {
    const { file } = this.get(fd);
    const replaced = this.table.get(target);
    file.references++;
    this.install(target, file, closeOnExec);
    if (replaced) yield* replaced.file.close(task);
    return target;
  }

  close(task: Task, fd: number): Work {
    const { file } = this.get(fd);
    this.table.delete(fd);
    return file.close(task);
  }

  clone(): Descriptors {
    const copy = new Descriptors();
    for (const [fd, { file, closeOnExec }] of this.table) {
      file.references++;
      copy.install(fd, file, closeOnExec);
    }
    return copy;
  }
}
