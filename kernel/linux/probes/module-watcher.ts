import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { ModuleImage } from '../../guest/driver.js';
import { UserError } from '../../host/user-error.js';
import type { Undo } from '../../observe/snapshot.js';
import { RecordSize } from '../elf/elf-file.js';
import type { ModuleFile } from '../elf/module-file.js';
import { CallbackProbe } from './callback-probe.js';
import { DeviceFileProbe } from './device-file-probe.js';
import { FailureProbe } from './failure-probe.js';
import { watchFunctions } from './function-probe.js';
import { HookSet } from './hook-set.js';
import { KernelMemory } from './kernel-memory.js';
import { type KernelRoutine, RoutineRunner } from './kernel-routine.js';
import { addressOf } from './kernel-symbols.js';
import { type AddressRange, LoadedModule } from './loaded-module.js';
import { LockProbe } from './lock-probe.js';
import { MemoryProbe } from './memory/index.js';
import type { Probe, ProbeContext, ProbeOwner } from './probe.js';
import { ResourceProbe } from './resource-probe.js';

const [SH_ADDR, SH_SIZE] = [16, 32];
/** In `struct module`, after `state` and `list`. */
const MODULE_NAME_OFFSET = 24;
const MODULE_NAME_LENGTH = 56;
const MODULE_STATE_GOING = 2;
const [A0, A1, A2] = [Register.a0, Register.a0 + 1, Register.a0 + 2];

/** One load of a driver, with its probes. */
export interface Attachment extends ProbeContext {
  /** The address of its `struct module`. */
  readonly handle: number;
  readonly locks: LockProbe;
  readonly resources: ResourceProbe;
  readonly callbacks: CallbackProbe;
  readonly files: DeviceFileProbe;
  readonly probes: readonly Probe[];
}

/**
 * The kernel already treats the module's addresses as nobody's, so lockdep would not know the locks
 * of a timer in it. During each call the module has the state in which its exit function ran.
 */
function* beforeGone({ machine, handle, probes }: Attachment): KernelRoutine {
  const state = new KernelMemory(machine).int(handle);
  const setState = (value: number): void =>
    machine.virtualMemory.write(machine.runningHart!, handle, Uint8Array.of(value));
  for (const probe of probes) {
    for (const call of probe.beforeGone?.() ?? []) {
      setState(MODULE_STATE_GOING);
      yield call;
      setState(state);
    }
  }
}

/** Attaches probes to the driver whenever the kernel loads it, before its init function runs. */
export class ModuleWatcher {
  /** The driver that was loaded last, even if it has gone since. */
  latest: Attachment | undefined;
  private expected: { image: ModuleImage; file: ModuleFile } | undefined;
  /** Present while the probes hold up the task that frees the driver. */
  private leaving: RoutineRunner | undefined;

  constructor(private readonly owner: ProbeOwner) {
    const { machine } = owner;
    // module_finalize(hdr, sechdrs, mod) follows relocation, so the section headers hold final addresses.
    machine.hooks.add(this.require('module_finalize'), (hart) => this.attach(hart));
    machine.hooks.add(this.require('module_arch_freeing_init'), (hart) => {
      if (hart.x(A0) !== this.attached?.handle) return;
      const { module, hooks } = this.attached;
      module.stage = 'live';
      for (const { start, end } of module.initCode) hooks.dropRange(start, end);
      this.dropTranslations(module.initCode);
    });
    // This comes when a module is unloaded or has failed to load.
    machine.hooks.add(this.require('module_arch_cleanup'), (hart) => this.detach(hart));
  }

  /** The driver that is in the kernel now. */
  get attached(): Attachment | undefined {
    return this.latest?.module.stage === 'gone' ? undefined : this.latest;
  }

  /** Announces the module that is about to be loaded, so that its probes can be placed. */
  expect(image: ModuleImage, file: ModuleFile): void {
    this.expected = { image, file };
  }

  /** This must not be called while the driver's init function runs. */
  snapshot(): Undo {
    const { latest, expected } = this;
    const stage = latest?.module.stage ?? 'gone';
    const undos = latest?.probes.map((probe) => probe.snapshot()) ?? [];
    return () => {
      this.expected = expected;
      this.leaving = undefined;
      if (latest) latest.module.stage = stage;
      this.switchTo(latest);
      for (const undo of undos) undo();
    };
  }

  /** The hart comes back here after each call that a probe has it make. */
  private detach(hart: Hart): void {
    if (!this.attached) return;
    const { handle, module, hooks, probes } = this.attached;
    if (hart.x(A0) === handle) this.leaving ??= new RoutineRunner(hart, beforeGone(this.attached));
    if (!this.leaving?.isOn(hart) || this.leaving.step(hart)) return;
    this.leaving = undefined;
    for (const probe of probes) probe.onGone?.(hart);
    module.stage = 'gone';
    hooks.switchTo(false);
    this.dropTranslations(module.code);
  }

  private switchTo(next: Attachment | undefined): void {
    if (this.latest && this.latest !== next) {
      this.latest.hooks.switchTo(false);
      this.latest.lateHooks.switchTo(false);
      for (const probe of this.latest.probes) probe.switchTo?.(false);
      this.dropTranslations(this.latest.module.code);
    }
    this.latest = next;
    next?.hooks.switchTo(next.module.stage !== 'gone');
    next?.lateHooks.switchTo(true);
    for (const probe of next?.probes ?? []) probe.switchTo?.(true);
  }

  private dropTranslations(code: readonly AddressRange[]): void {
    for (const { start, end } of code) this.owner.machine.engine.codeCache.dropRange(start, end);
  }

  private require(name: string): number {
    const address = addressOf(this.owner.facts, name);
    if (address !== undefined) return address;
    throw new UserError(
      `The kernel has no symbol ${name}. Build it with CONFIG_MODULES and CONFIG_KALLSYMS.`,
    );
  }

  private attach(hart: Hart): void {
    const { owner, expected } = this;
    const { machine } = owner;
    const handle = hart.x(A2);
    const memory = new KernelMemory(machine, hart);
    const name = memory.string(handle + MODULE_NAME_OFFSET, MODULE_NAME_LENGTH);
    if (name !== expected?.file.name) return;
    const field = (section: number, offset: number): number =>
      memory.pointer(hart.x(A1) + section * RecordSize.section + offset);
    const { sections } = expected.file;
    // The guest may hold an older build of the same name, in which the hooks would be misplaced.
    const code = sections.filter((section) => section.executable && section.name !== '.plt');
    if (code.some(({ index, size }) => size !== field(index, SH_SIZE))) return;
    const addresses = sections.map(({ index }) => field(index, SH_ADDR));
    const module = new LoadedModule(expected.image, expected.file, addresses);
    const [hooks, lateHooks] = [new HookSet(machine.hooks), new HookSet(machine.hooks)];
    const context: ProbeContext = { ...owner, module, hooks, lateHooks };
    const resources = new ResourceProbe(context);
    const locks = new LockProbe(context, resources);
    const files = new DeviceFileProbe(context);
    const callbacks = new CallbackProbe(context, resources);
    const probes: Probe[] = [resources, locks, files, callbacks];
    if (module.image.sanitized) {
      probes.push(new FailureProbe(context), new MemoryProbe(context));
      watchFunctions(context);
    }
    this.switchTo({ ...context, handle, locks, resources, callbacks, files, probes });
  }
}
