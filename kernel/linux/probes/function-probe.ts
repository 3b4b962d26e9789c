import type { ProbeContext } from './probe.js';

/** Tells the guest's coverage of each function of the user's own files, and of its calls. */
export function watchFunctions({ module, hooks, coverage }: ProbeContext): void {
  for (const start of module.file.functionStarts()) {
    const site = module.sitesAt(start).at(-1)!;
    // The others come from the kernel's headers or from the compiler.
    if (site.at || module.image.sources.size === 0)
      hooks.add(module.addressOf(start), coverage.add(site));
  }
}
