import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Guest } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import type { ShellState } from '../../../kernel/user/shell/command.js';
import { stat } from '../../../kernel/user/files.js';
import { orElse } from '../../../kernel/user/system-calls.js';
import type { Exercise } from '../../session/exercise.js';
import type { LiveGuest } from '../../session/live-guest.js';
import { findMisnamedNode } from '../client.js';
import { FULL_MASK, isMeantAsKfetch, KFETCH_FIELDS, KFETCH_PATH } from '../device.js';
import { KfetchClients } from './clients.js';
import { MaskWriter } from './mask-writer.js';
import type { ExerciseState, ExerciseStore } from './state.js';

type NodeState = Pick<ExerciseState, 'isKfetch' | 'missingNode'>;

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

/** The kfetch exercise in a running guest. */
export class KfetchExercise implements Exercise {
  private readonly maskWriter: MaskWriter;
  /** Present while a driver that may have the device is in use. */
  private clients: KfetchClients | undefined;

  constructor(private readonly store: ExerciseStore) {
    this.maskWriter = new MaskWriter(store, () => this.clients);
  }

  get defaultFile(): string | undefined {
    return this.store.state.isKfetch ? KFETCH_PATH : undefined;
  }

  get read(): (() => Program<unknown>) | undefined {
    return this.clients?.client;
  }

  async shellCommands(): Promise<ShellState['commands']> {
    return (await import('../shell-command.js')).SHELL_COMMANDS;
  }

  guess(driver: string | ModuleImage): void {
    const isKfetch = typeof driver === 'string' ? /kfetch/i.test(driver) : isMeantAsKfetch(driver);
    this.store.set({ isKfetch });
  }

  /** The action is the flag of the field to toggle, or `all`. */
  act(action: string): void {
    const { mask } = this.store.state;
    const field = KFETCH_FIELDS.find(({ flag }) => flag === action);
    this.maskWriter.choose(field ? mask ^ field.bit : mask === FULL_MASK ? 0 : FULL_MASK);
  }

  /** A new driver is assumed to have the device, since the first read will tell. */
  start(live: LiveGuest, hasDevice = live.hasDriver): void {
    this.store.set({ maskError: undefined, corrupt: 0 });
    if (hasDevice) this.clients = new KfetchClients(live);
  }

  /** Gives a new driver the user's mask, and shows its output. */
  async showFirstOutput(): Promise<void> {
    const { reading } = this.store.state;
    await this.maskWriter.restore();
    // The old driver's text stayed until now to avoid flicker, but must not pass for the new one's.
    if (this.store.state.reading === reading) this.clearOutput();
  }

  *probe(module: ModuleImage, live: LiveGuest): Program<() => void> {
    const node = yield* probeNode(module);
    return () => {
      this.store.set(node);
      if (node.isKfetch && this.clients) return;
      this.stop();
      this.clearOutput();
      this.start(live, node.isKfetch);
      if (node.isKfetch) void this.maskWriter.writePending();
    };
  }

  sample(mayBeWritten: boolean): void {
    this.publishCorruption();
    this.clients?.sample((reading) => {
      this.store.set({ reading });
      // A corrupt block tells nothing about the mask.
      if (mayBeWritten && this.store.state.corrupt === 0) this.maskWriter.inferFrom(reading);
    });
  }

  stop(): void {
    this.publishCorruption();
    this.clients?.stop();
    this.clients = undefined;
  }

  clearOutput(): void {
    this.store.set({ reading: undefined });
  }

  private publishCorruption(): void {
    if (this.clients) this.store.set({ corrupt: this.clients.corruption.count });
  }
}
