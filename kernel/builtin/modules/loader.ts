import { Cost } from '../costs.js';
import { driverApiFor } from '../exports/index.js';
import type { Kernel } from '../kernel.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import { DeferredCall, DriverCall } from './driver-call.js';
import { decodeModule, startsLikeImage } from './image.js';
import { linkAndRun } from './linker.js';
import { Module } from './module.js';
import { splitParameters } from './parameters.js';

/** `insmod` and `rmmod`. As on Linux, a module that crashes in either stays, and cannot be removed. */
export class ModuleLoader {
  /** Oldest first. */
  readonly loaded: Module[] = [];
  /** The module that was loaded last, even if it has gone since. */
  newest: Module | undefined;
  private readonly trusted = new Map<string, Uint8Array>();

  constructor(private readonly kernel: Kernel) {}

  /**
   * A module is code that the host runs, so a guest program must not be able to make one up. Only
   * an image that has been announced here can be loaded: the latest of each name.
   */
  trust(name: string, bytes: Uint8Array): void {
    this.trusted.set(name, bytes);
  }

  *load(task: Task, bytes: Buffer, parameters: string): Work<number> {
    const { kernel } = this;
    yield Cost.loadModule;
    const module = this.read(bytes);
    if (this.find(module.name)) fail('EEXIST');
    this.loaded.push(module);
    this.newest = module;

    const topLevel = linkAndRun(kernel, module, driverApiFor(kernel, module));
    yield* new DriverCall(task, module, 'top level').run(
      () => new DeferredCall('top level', topLevel),
    );
    this.setParameters(module, parameters);
    const { init } = module;
    if (!init)
      kernel.log.print('warning', `${module.name}: it never calls module_init, so it does nothing`);
    const status = init
      ? yield* new DriverCall(task, module, 'init function').runForStatus(init)
      : 0;
    if (status < 0) {
      this.remove(module);
      return status;
    }
    if (status > 0)
      kernel.log.print('warning', `${module.name}: init returned ${status}, but success is 0`);
    module.state = 'Live';
    return 0;
  }

  *unload(task: Task, name: string): Work<number> {
    yield Cost.unloadModule;
    const module = this.find(name) ?? fail('ENOENT');
    if (module.state !== 'Live' || (module.init && !module.exit)) fail('EBUSY');
    if (module.useCount > 0) fail('EAGAIN');
    module.state = 'Unloading';
    if (module.exit) yield* new DriverCall(task, module, 'exit function').run(module.exit);
    this.remove(module);
    return 0;
  }

  private find(name: string): Module | undefined {
    return this.loaded.find((module) => module.name === name);
  }

  private read(bytes: Buffer): Module {
    if (startsLikeImage(bytes) && [...this.trusted.values()].some((image) => bytes.equals(image))) {
      return new Module(this.kernel, decodeModule(bytes), bytes.length);
    }
    this.kernel.log.print(
      'error',
      'The built-in kernel loads only the TypeScript driver that it was given',
    );
    return fail('ENOEXEC');
  }

  private setParameters(module: Module, line: string): void {
    const { log } = this.kernel;
    for (const { name, text } of splitParameters(line)) {
      const parameter = module.parameters.get(name);
      if (!parameter) log.print('warning', `${module.name}: unknown parameter '${name}' ignored`);
      try {
        parameter?.set(text);
      } catch (error) {
        log.print('error', `${module.name}: \`${text ?? ''}' invalid for parameter \`${name}'`);
        this.remove(module);
        throw error;
      }
    }
  }

  /** What the module still holds stays taken, as on Linux. */
  private remove(module: Module): void {
    this.loaded.splice(this.loaded.indexOf(module), 1);
    module.isGone = true;
  }
}
