import type { Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { sleep } from '../system-calls.js';

/** The host cannot wake a guest process, so one that waits for a key checks this often. */
const POLL: Nanoseconds = 30e6;

/** What a person has typed for the commands of one line. */
export class Keyboard {
  /** As on a terminal, a read gives at most one piece, and an empty piece is one end of file. */
  private readonly pieces: Buffer[] = [];

  type(text: string): void {
    if (text !== '') this.pieces.push(Buffer.from(text));
  }

  end(): void {
    this.pieces.push(Buffer.alloc(0));
  }

  /** For text that was handed to a program, which ended without reading it. */
  putBack(bytes: Buffer): void {
    if (bytes.length > 0) this.pieces.unshift(bytes);
  }

  /** Returns what no command has read, and forgets it. */
  takeUnread(): string {
    return String(Buffer.concat(this.pieces.splice(0)));
  }

  /** Waits for input. It gives nothing at an end of file. */
  *read(length: number): Program<Buffer> {
    while (this.pieces.length === 0) yield* sleep(POLL);
    const piece = this.pieces.shift()!;
    this.putBack(piece.subarray(length));
    return piece.subarray(0, length);
  }
}
