/** Holds what a file's `read` and `write` return against what they were asked for. */
import type { SourceLine } from '../../../kernel/guest/driver.js';
import { systemCall, write } from '../../../kernel/user/system-calls.js';
import type { Finding } from '../finding.js';
import { type FileCall, FileClient, runClients } from './calls.js';
import type { DriverFile } from './files.js';
import type { Operation } from './operations.js';

/** A reader's buffer is this long whatever length it passes, since the driver may ignore that. */
const ROOM = { outputLength: 8192 };
const READ_LENGTHS = [1, 4, 16];
const TEXTS = ['1\n', 'A line of some length\n'];

/** The driver must be freshly loaded, so that it has room for a write. */
export function judgeCounts(file: DriverFile, report: (finding: Finding) => void): Operation {
  const { path } = file;
  /** Where the driver last called the kernel for something that may fail, as a user copy may. */
  let lastCopy: SourceLine | undefined;
  const miscount = (call: string, length: number, returned: number): void => {
    if (returned <= length) return;
    const message = `A ${call} of ${path} returned ${returned}, more than the length that it was given. Return the number of bytes that were copied.`;
    report({ kind: call === 'read' ? 'short-read' : 'warning', message });
  };

  const shortRead = (length: number): FileCall =>
    function* (fd) {
      miscount('read', length, (yield* systemCall('read', [fd, ROOM, length])).value);
    };

  const writes: FileCall = function* (fd) {
    lastCopy = undefined;
    for (const text of TEXTS) {
      const taken = yield* write(fd, text);
      if (taken > 0) return miscount('write', text.length, taken);
    }
    const message = `A write to ${path} returns 0, which says that it took nothing, so echo would try again for ever. Return the number of bytes that were taken.`;
    report({ kind: 'hang', message, at: lastCopy });
  };

  const calls = [
    ...(file.isWritable ? [writes] : []),
    ...(file.isReadable ? READ_LENGTHS.map(shortRead) : []),
  ];
  return {
    occasion: `during short reads and writes of ${path}`,
    async run(guest) {
      guest.shouldFail = (call) => {
        if (/_user|_buffer/.test(call.function)) lastCopy = call.site.at;
        return false;
      };
      try {
        for (const call of calls) await runClients(guest, [new FileClient(file, [call])]);
      } finally {
        guest.shouldFail = undefined;
      }
    },
  };
}
