import { mkdir, rename, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import type { LongJobOptions } from '../../host/progress.js';
import { KERNEL_TOOLS, missingTools, setupTools } from '../../host/required-tools.js';
import { Apt, hasApt } from './apt.js';
import { buildKernel } from './build-kernel.js';
import { makeEntry, type Workplace } from './cache-entry.js';
import { requireFitCache } from './cache-fitness.js';
import { extraOptions } from './extra-options.js';
import { fetchSource } from './fetch-source.js';
import type { SetupOptions } from './index.js';
import { extractKdir } from './kdir.js';
import type { KernelConfig } from './kernel-config.js';
import { readKernel, writeManifest, type Kernel } from './kernel-entry.js';
import { setupProgress, type Job } from './setup-progress.js';
import { ensureToolchain, findToolchain, toolsToGet } from './toolchain.js';
import { unpackSource } from './unpack-source.js';
import { inspectSource, sourceVersion } from './user-source.js';

/** Gets tools and source, and builds the kernel into its cache entry. */
export async function setUpKernel(
  entry: string,
  options: SetupOptions & LongJobOptions,
): Promise<Kernel> {
  const { onProgress, signal, crossCompile } = options;
  signal?.throwIfAborted();
  const tools = setupTools(options.linuxSource);
  // All that is missing is named at once, and before any download.
  if (!findToolchain(tools, crossCompile) && !hasApt()) {
    throw missingTools(toolsToGet(tools, crossCompile));
  }
  const extra = extraOptions(options.kconfig);
  requireFitCache(extra !== undefined);
  return makeEntry(entry, {
    onProgress,
    signal,
    read: () => readKernel(entry),
    make: (workplace) => makeKernel(workplace, options, extra),
  });
}

async function makeKernel(
  { output, scratch, signal }: Workplace,
  { linuxSource, crossCompile, onProgress }: SetupOptions & LongJobOptions,
  extra: KernelConfig | undefined,
): Promise<void> {
  const failed = new AbortController();
  const job: Job = {
    signal: AbortSignal.any([signal, failed.signal]),
    report: setupProgress(onProgress, availableParallelism()),
  };
  const apt = hasApt() ? new Apt(path.join(scratch, 'apt'), job.signal) : undefined;

  // Source and tools come side by side. A failure of one stops the other, and both end before we do.
  let hasSource = false;
  let toolsStep: string | undefined;
  const reportTools = (): void => {
    if (hasSource && toolsStep) job.report('unpack', toolsStep, 1);
  };
  const steps = [
    getSource({ linuxSource, allDrivers: extra !== undefined }, scratch, apt, job).then(
      (source) => {
        hasSource = true;
        reportTools();
        return source;
      },
    ),
    ensureToolchain(KERNEL_TOOLS, {
      crossCompile,
      apt,
      signal: job.signal,
      onProgress({ step }) {
        toolsStep = step;
        reportTools();
      },
    }).finally(() => (toolsStep = undefined)),
  ] as const;
  await Promise.all(steps.map((step) => step.catch((error) => failed.abort(error))));
  job.signal.throwIfAborted();
  const [{ tree, version }, toolchain] = await Promise.all(steps);

  const release = await buildKernel({ tree, version, toolchain, extra }, job);
  await rename(path.join(tree, 'arch/riscv/boot/Image'), path.join(output, 'Image'));
  await extractKdir(tree, path.join(output, 'kdir'));
  await writeManifest(output, release);
  job.report('link', `Built Linux ${release}`, 1);
}

async function getSource(
  { linuxSource, allDrivers }: { linuxSource?: string; allDrivers: boolean },
  scratch: string,
  apt: Apt | undefined,
  job: Job,
): Promise<{ tree: string; version: string }> {
  const downloads = path.join(scratch, 'downloads');
  await mkdir(downloads);
  const source = linuxSource
    ? inspectSource(linuxSource)
    : { path: await fetchSource(downloads, apt, job), isFolder: false };
  const tree = await unpackSource({ ...source, allDrivers }, scratch, apt, job);
  await rm(downloads, { recursive: true });
  return { tree, version: sourceVersion(tree, linuxSource ?? 'The download') };
}
