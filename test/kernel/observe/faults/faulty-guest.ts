import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import type { CallSite, DriverProject, ModuleImage } from '../../../../kernel/guest/driver.js';
import type { Fault } from '../../../../kernel/guest/fault.js';
import {
  type BootOptions,
  type Checkpoint,
  DEFAULT_BOOT_OPTIONS,
  type Guest,
  GuestError,
} from '../../../../kernel/guest/index.js';
import { kfetch } from '../../../../source/kfetch/client.js';

/** Small, so that memory runs out soon. */
const OPTIONS = { ...DEFAULT_BOOT_OPTIONS, memoryMegabytes: 128 };

/** The name in the `@` comment of a line of the faulty driver. */
export const markOf = ({ at }: CallSite) => /@(?:old-)?([\w-]+)/.exec(at?.text ?? '')?.[1];

export const marksOf = ({ backtrace }: Fault) => backtrace.map(markOf);

/** The fault with which a job fails. */
export async function faultOf(job: Promise<unknown>): Promise<Fault> {
  const error = await job.then(
    () => undefined,
    (reason: unknown) => reason,
  );
  expect(error).toBeInstanceOf(GuestError);
  expect(error).toHaveProperty('fault.message', (error as GuestError).message);
  return (error as GuestError).fault!;
}

/** One guest for a file of tests. Each test gets it rolled back from whatever the last one did. */
export class FaultyGuest {
  guest!: Guest;
  module!: ModuleImage;
  clean!: Checkpoint;
  /** What the listener has heard in this test. */
  heard: Fault[] = [];

  constructor(boot: (options: BootOptions) => Promise<Guest>, open: () => Promise<DriverProject>) {
    beforeAll(async () => {
      const project = await open();
      const { module, diagnostics } = await project.build().finally(() => project.dispose());
      expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
      this.module = module!;
      this.guest = await boot(OPTIONS);
      this.clean = await this.guest.checkpoint();
      this.guest.onFault((fault) => this.heard.push(fault));
    });
    beforeEach(async () => {
      await this.clean.restore();
      this.heard = [];
    });
    afterAll(() => this.guest?.dispose());
  }

  load(fault: string, where = 'read'): Promise<void> {
    return this.guest.load({ ...this.module, parameters: [`fault=${fault}`, `where=${where}`] });
  }

  unload(): Promise<void> {
    return this.guest.unload(this.module.name);
  }

  async read(): Promise<string> {
    return (await this.guest.run(kfetch())).text;
  }

  /** Loads the driver and gives the fault that so many readers at once run into. */
  async provoke(fault: string, readers = 1): Promise<Fault> {
    await this.load(fault);
    return faultOf(Promise.all(Array.from({ length: readers }, () => this.read())));
  }

  /** Unloads the driver and gives each leak's mark, kind and description. */
  async leaks(): Promise<(string | undefined)[][]> {
    await this.unload();
    const leaks = await this.guest.leaks();
    return leaks.map(({ site, kind, description }) => [markOf(site), kind, description]);
  }
}
