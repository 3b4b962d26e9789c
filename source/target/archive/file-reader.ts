import { readSync } from 'node:fs';
import { RandomAccessReader } from 'yauzl';

/** Reads at once: the thread pool would make the listing of a devkit take ten times as long. */
export class FileReader extends RandomAccessReader {
  constructor(private readonly fd: number) {
    super();
  }

  bytesAt(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    const isReachable = Number.isSafeInteger(position + length);
    return bytes.subarray(0, isReachable ? readSync(this.fd, bytes, 0, length, position) : 0);
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, count: number) => void,
  ): void {
    const count = this.bytesAt(position, length).copy(buffer, offset);
    queueMicrotask(() => callback(null, count));
  }
}
