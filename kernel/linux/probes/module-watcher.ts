import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { ModuleImage } from '../../driver.js';
import type { LockStatistics } from '../../guest.js';
import { UserError } from '../../user-error.js';
import type { ModuleFile } from '../elf/module-file.js';
import { addressOf, type KernelFacts } from './kernel-facts.js';
import { LoadedModule } from './loaded-module.js';
import { LockProbe } from './lock-probe.js';

const SECTION_HEADER_SIZE = 64;
const SH_ADDR = 16;
/** In `struct module`, after `state` and `list`. */
const MODULE_NAME_OFFSET = 24;
const MODULE_NAME_LENGTH = 56;
const [A0, A1, A2] = [Register.a0, Register.a0 + 1, Register.a0 + 2];

interface Attachment {
  /** The address of its `struct module`. */
  readonly handle: number;
  readonly module: LoadedModule;
  readonly locks: LockProbe;
}

/** Attaches probes to the driver whenever the kernel loads it, before its init function runs. */
export class ModuleWatcher {
  private expected: { image: ModuleImage; file: ModuleFile } | undefined;
  private attached: Attachment | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
  ) {
    // module_finalize(hdr, sechdrs, mod) follows relocation, so the section headers hold final addresses.
    machine.hooks.add(this.require('module_finalize'), (hart) => this.attach(hart));
    // module_arch_cleanup(mod) comes when a module is unloaded or has failed to load.
    machine.hooks.add(this.require('module_arch_cleanup'), (hart) => {
      if (hart.x(A0) === this.attached?.handle) this.detach();
    });
  }

  /** Says which file a module of this name comes from. */
  expect(image: ModuleImage, file: ModuleFile): void {
    this.expected = { image, file };
  }

  locks(): LockStatistics[] {
    return this.attached?.locks.ledger.statistics() ?? [];
  }

  private require(name: string): number {
    const address = addressOf(this.facts, name);
    if (address !== undefined) return address;
    throw new UserError(
      `The kernel has no symbol ${name}. Build it with CONFIG_MODULES and CONFIG_KALLSYMS.`,
    );
  }

  private attach(hart: Hart): void {
    const { machine, expected } = this;
    const handle = hart.x(A2);
    const name = machine.virtualMemory.readString(
      hart,
      handle + MODULE_NAME_OFFSET,
      MODULE_NAME_LENGTH,
    );
    if (name !== expected?.file.name) return;
    this.detach();
    const addresses = expected.file.sections.map(
      ({ index }) =>
        machine.virtualMemory.readNumber(
          hart,
          hart.x(A1) + index * SECTION_HEADER_SIZE + SH_ADDR,
          8,
        ) ?? 0,
    );
    const module = new LoadedModule(expected.image, expected.file, addresses);
    this.attached = { handle, module, locks: new LockProbe(machine, this.facts, module) };
  }

  private detach(): void {
    if (!this.attached) return;
    this.attached.locks.detach();
    for (const { start, end } of this.attached.module.code)
      this.machine.engine.codeCache.dropRange(start, end);
    this.attached = undefined;
  }
}
