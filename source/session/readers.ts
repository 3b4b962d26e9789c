import type { Job } from '../../kernel/guest/index.js';
import { reader, type ReaderControl } from '../../kernel/user/reader.js';
import type { GuestJobs } from './guest-jobs.js';

interface Reader {
  exit: boolean;
  job?: Job<void>;
}

/** The processes that read one file again and again. */
export class Readers {
  private readonly readers: Reader[] = [];
  private flood = false;

  /** Readers of a file that `mayBlock` are killed when they must go. Others finish their read. */
  constructor(
    private readonly jobs: GuestJobs,
    private readonly work: Omit<ReaderControl, 'mode'> & { readonly mayBlock: boolean },
  ) {}

  set(count: number, flood = false): void {
    this.flood = flood;
    for (const surplus of this.readers.splice(count)) {
      surplus.exit = true;
      if (this.work.mayBlock) surplus.job?.kill();
    }
    while (this.readers.length < count) {
      const added: Reader = { exit: false };
      added.job = this.jobs.start(
        reader(this.readers.push(added), {
          ...this.work,
          mode: () => (added.exit ? 'exit' : this.flood ? 'flood' : 'paced'),
        }),
      );
    }
  }
}
