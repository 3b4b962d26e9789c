import { mkdir, rename, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import type { LongJobOptions } from '../../host/progress.js';
import { KERNEL_TOOLS, missingTools, setupTools } from '../../host/required-tools.js';
import { Apt, hasApt } from './apt.js';
import { buildKernel, extractKdir } from './build-kernel.js';
import { makeEntry, requireUsableCache, type WorkFolders } from './cache-entry.js';
import type { KernelSource } from './configure-kernel.js';
import { extraOptions } from './extra-options.js';
import { fetchSource } from './fetch-source.js';
import type { SetupOptions } from './index.js';
import type { KernelConfig } from './kernel-config.js';
import { readKernel, writeManifest, type Kernel } from './kernel-entry.js';
import { setupProgress, type SetupJob } from './setup-progress.js';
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
  requireUsableCache(extra !== undefined);
  return makeEntry(entry, {
    onProgress,
    signal,
    read: () => readKernel(entry),
    make: (folders) => makeKernel(folders, options, extra),
  });
}

async function makeKernel(
  { output, scratch, signal }: WorkFolders,
  { linuxSource, crossCompile, onProgress }: SetupOptions & LongJobOptions,
  extra: KernelConfig | undefined,
): Promise<void> {
  const failed = new AbortController();
  const job: SetupJob = {
    signal: AbortSignal.any([signal, failed.signal]),
    report: setupProgress(onProgress, availableParallelism()),
  };
  const apt = hasApt() ? new Apt(path.join(scratch, 'apt'), job.signal) : undefined;

  // The source and the tools are fetched in parallel. If one fails the other is stopped and awaited.
  let hasSource = false;
  let toolsStep: string | undefined;
  const reportTools = (): void => {
    if (hasSource && toolsStep) job.report('unpack', toolsStep, 1);
  };
  const getSource = async (): Promise<KernelSource> => {
    const downloads = path.join(scratch, 'downloads');
    await mkdir(downloads);
    const source = linuxSource
      ? inspectSource(linuxSource)
      : { path: await fetchSource(downloads, apt, job), isFolder: false };
    const tree = await unpackSource({ ...source, allDrivers: Boolean(extra) }, scratch, apt, job);
    await rm(downloads, { recursive: true });
    const version = sourceVersion(tree, linuxSource ?? 'The download');
    hasSource = true;
    reportTools();
    return { tree, version, extra };
  };
  const steps = [
    getSource(),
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
  const [source, toolchain] = await Promise.all(steps);

  const release = await buildKernel(source, toolchain, job);
  await rename(path.join(source.tree, 'arch/riscv/boot/Image'), path.join(output, 'Image'));
  await extractKdir(source.tree, path.join(output, 'kdir'));
  await writeManifest(output, release);
  job.report('link', `Built Linux ${release}`, 1);
}
