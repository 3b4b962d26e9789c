/** What an ordinary client does with a driver's files. */
import type { Guest } from '../../../kernel/guest/index.js';
import { O_NONBLOCK } from '../../../kernel/user/abi.js';
import { attempt, read, withFile, write } from '../../../kernel/user/system-calls.js';
import { accessOf, type DriverFile } from './files.js';

/** Some use of a loaded driver, which ends with all its files closed. */
export interface Operation {
  /** Names it in a report, as in `during a read of /dev/toy`. */
  readonly occasion: string;
  /** A call that fails or that waits for data is no failure. Rejects with a `GuestError` at a fatal fault. */
  run(guest: Guest): Promise<void>;
}

export const ordinaryUse = (file: DriverFile): Operation => ({
  occasion: `while ${file.path} was used`,
  async run(guest) {
    await guest.run(
      attempt(
        withFile(file.path, accessOf(file) | O_NONBLOCK, function* (fd) {
          if (file.isWritable) yield* attempt(write(fd, '1\n'));
          if (file.isReadable) yield* attempt(read(fd, 4096));
        }),
      ),
    );
  },
});
