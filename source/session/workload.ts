import { readOnce } from '../../kernel/user/inventory/content.js';
import type { ReadOutcome } from '../../kernel/user/reader.js';
import type { GuestJobs } from './guest-jobs.js';
import type { KfetchClients } from './kfetch-clients.js';
import { Readers } from './readers.js';
import type { SessionState } from './state.js';

/** The guest processes that use one loaded driver: the readers, and those that feed the screen. */
export class Workload {
  private readers: Readers | undefined;
  private target: string | undefined;

  /** Only a driver that has /dev/kfetch has `kfetch` clients. */
  constructor(
    private readonly jobs: GuestJobs,
    private readonly report: (outcome: ReadOutcome) => void,
    readonly kfetch: KfetchClients | undefined,
  ) {}

  apply({ readers, flood, readerTarget }: SessionState): void {
    if (!this.readers || readerTarget !== this.target) {
      this.readers?.set(0);
      this.readers = this.readersOf((this.target = readerTarget));
    }
    this.readers?.set(readers, flood);
  }

  stop(): void {
    this.kfetch?.stop();
    this.readers?.set(0);
  }

  private readersOf(file: string | undefined): Readers | undefined {
    const { jobs, report, kfetch } = this;
    if (file) return new Readers(jobs, { client: () => readOnce(file), report, mayBlock: true });
    return kfetch && new Readers(jobs, { client: () => kfetch.client(), report, mayBlock: false });
  }
}
