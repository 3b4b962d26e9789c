import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Guest } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { stat } from '../../../kernel/user/files.js';
import { orElse } from '../../../kernel/user/system-calls.js';
import { findMisnamedNode } from '../client.js';
import { FULL_MASK, isMeantAsKfetch, KFETCH_PATH } from '../device.js';
import { KfetchClients, type KfetchGuest } from './clients.js';
import { MaskWriter } from './mask-writer.js';
import type { ExerciseCommand, ExerciseState, ExerciseStore } from './state.js';

export type NodeState = Pick<ExerciseState, 'isKfetch' | 'missingNode'>;

/** Whether a loaded module has created /dev/kfetch, or is meant to. */
export async function isExerciseDriver(guest: Guest, module: ModuleImage): Promise<boolean> {
  return isMeantAsKfetch(module) || (await guest.run(probeNode(module))).isKfetch;
}

/** Asks the guest whether /dev/kfetch exists, and if not, whether this module should have made it. */
function* probeNode(module: ModuleImage): Program<NodeState> {
  const node = yield* orElse(stat(KFETCH_PATH), undefined);
  const isKfetch = node?.type === 'character';
  if (isKfetch || !isMeantAsKfetch(module)) return { isKfetch, missingNode: undefined };
  return { isKfetch, missingNode: { misnamed: yield* orElse(findMisnamedNode(), undefined) } };
}

/** The kfetch exercise in a running guest. The session reaches the device only through this class. */
export class Exercise {
  /** A guest program whose result is for `update`. */
  readonly probe = probeNode;
  private readonly maskWriter: MaskWriter;
  /** Present while a driver that may have the device is in use. */
  private clients: KfetchClients | undefined;

  constructor(private readonly store: ExerciseStore) {
    this.maskWriter = new MaskWriter(store, () => this.clients);
  }

  /** The file that the readers read until the user chooses another, if the driver has it. */
  get defaultFile(): string | undefined {
    return this.store.state.isKfetch ? KFETCH_PATH : undefined;
  }

  /** What a reader runs to read that file once. It is a new function after each start. */
  get read(): (() => Program<unknown>) | undefined {
    return this.clients?.client;
  }

  /** Guesses the kind of driver from its name or its module, so that the first frame has the right panes. */
  guess(driver: string | ModuleImage): void {
    const isKfetch = typeof driver === 'string' ? /kfetch/i.test(driver) : isMeantAsKfetch(driver);
    this.store.set({ isKfetch });
  }

  command(command: ExerciseCommand): void {
    const { mask } = this.store.state;
    if (command.type === 'toggle-field') this.maskWriter.choose(mask ^ command.bit);
    else this.maskWriter.choose(mask === FULL_MASK ? 0 : FULL_MASK);
  }

  /** Starts on a new driver. It is assumed to have the device, since the first read will tell. */
  start(guest: KfetchGuest): void {
    this.clients = new KfetchClients(guest);
  }

  /** Gives a new driver the user's mask, and shows its output. */
  async showFirstOutput(): Promise<void> {
    const { reading } = this.store.state;
    await this.maskWriter.restore();
    // The old driver's text stayed until now to avoid flicker, but must not pass for the new one's.
    if (this.store.state.reading === reading) this.clearOutput();
  }

  /** Starts or stops using the device, according to what `probe` has found. */
  update(node: NodeState, guest: KfetchGuest): void {
    this.store.set(node);
    if (node.isKfetch && this.clients) return;
    this.stop();
    this.reset();
    this.clearOutput();
    if (!node.isKfetch) return;
    this.start(guest);
    void this.maskWriter.writePending();
  }

  /** Refreshes the output now and then. `mayBeWritten` says that the user's programs may set a mask. */
  sample(mayBeWritten: boolean): void {
    this.publishCorruption();
    this.clients?.sample((reading) => {
      this.store.set({ reading });
      // A corrupt block tells nothing about the mask.
      if (mayBeWritten && this.store.state.corrupt === 0) this.maskWriter.inferFrom(reading);
    });
  }

  /** Stops using the device. The last output and figures stay on the screen. */
  stop(): void {
    this.publishCorruption();
    this.clients?.stop();
    this.clients = undefined;
  }

  /** Forgets what was wrong with the last driver. */
  reset(): void {
    this.store.set({ maskError: undefined, corrupt: 0 });
  }

  clearOutput(): void {
    this.store.set({ reading: undefined });
  }

  private publishCorruption(): void {
    if (this.clients) this.store.set({ corrupt: this.clients.corruption.count });
  }
}
