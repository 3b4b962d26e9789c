import type { Job } from '../../kernel/guest/index.js';
import { readOnce } from '../../kernel/user/inventory/content.js';
import { reader, type ReaderControl } from '../../kernel/user/reader.js';
import type { GuestJobs } from './guest-jobs.js';

/** The path of a file, or a program that reads once and does not block. */
type ReadTarget = string | ReaderControl['client'];

interface Reader {
  exit: boolean;
  job?: Job<void>;
}

/** The guest processes that put load on the driver by reading one file again and again. */
export class Readers {
  private readonly readers: Reader[] = [];
  private target: ReadTarget | undefined;
  private flood = false;

  constructor(
    private readonly jobs: GuestJobs,
    private readonly report: ReaderControl['report'],
  ) {}

  /** Starts and ends readers until `count` of them read the target. Without a target, all end. */
  set(target: ReadTarget | undefined, count = 0, flood = false): void {
    for (const surplus of this.readers.splice(target === this.target ? count : 0)) {
      surplus.exit = true;
      // A read of an arbitrary file may never return.
      if (typeof this.target === 'string') surplus.job?.kill();
    }
    this.target = target;
    this.flood = flood;
    while (target && this.readers.length < count) {
      const added: Reader = { exit: false };
      added.job = this.jobs.start(
        reader(this.readers.push(added), {
          client: typeof target === 'string' ? () => readOnce(target) : target,
          report: this.report,
          mode: () => (added.exit ? 'exit' : this.flood ? 'flood' : 'paced'),
        }),
      );
    }
  }
}
