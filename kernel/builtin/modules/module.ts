import type { Status } from '../../drivers/api/fs.js';
import type { module } from '../../drivers/api/module.js';
import type { CallSite } from '../../guest/driver.js';
import { LockTracker } from '../../observe/lock-tracker.js';
import type { Resource } from '../../observe/resources.js';
import type { Kernel } from '../kernel.js';
import type { CompiledModule } from './image.js';
import type { Parameter } from './parameters.js';
import { Sanitizer } from './sanitizer.js';
import { SourceFile } from './source-file.js';

/** One load of a driver. */
export class Module {
  readonly name: string;
  /** The driver's `THIS_MODULE`. */
  readonly handle: module;
  readonly files: readonly SourceFile[];
  /** Present if the module was built with `sanitize`. */
  readonly sanitizer: Sanitizer | undefined;
  state: 'Loading' | 'Live' | 'Unloading' = 'Loading';
  /** Whether it has been removed, so that any call of its code is a crash. */
  isGone = false;
  /** Whether it has been blamed for using up the memory. */
  wasBlamedForMemory = false;
  useCount = 0;
  init: (() => Status) | undefined;
  exit: (() => unknown) | undefined;
  readonly parameters = new Map<string, Parameter>();
  /** What it has taken from the kernel and not released, by the object that stands for each. */
  readonly resources = new Map<object, Resource>();
  /** What the source calls its buffers and other objects. */
  readonly names = new WeakMap<object, string>();
  readonly lockTracker = new LockTracker();
  /** The lines that have been warned about, which happens once for each. */
  readonly warned = new Set<CallSite>();

  constructor(
    kernel: Kernel,
    { name, files, isSanitized }: CompiledModule,
    /** The size of its image, in bytes. */
    readonly size: number,
  ) {
    this.name = name;
    this.handle = Object.freeze({ name });
    this.files = files.map((file, index) => new SourceFile(file, index));
    if (!isSanitized) return;
    this.sanitizer = new Sanitizer(kernel);
    for (const file of this.files) file.announceFunctions(kernel.guest.coverage);
  }
}
