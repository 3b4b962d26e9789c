import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { DEFAULT_BOOT_OPTIONS, type BootOptions } from '../../kernel/guest/index.js';
import { runTool } from '../../kernel/host/run-tool.js';
import { FileType, packCpio } from '../../kernel/linux/boot/cpio.js';

export const QEMU = 'qemu-system-riscv64';

/** A root file system with a console, empty /proc and /sys, and these files. Linux runs `init`. */
export function initramfsOf(files: Record<string, Uint8Array>): Uint8Array {
  return packCpio([
    ...['dev', 'proc', 'sys'].map((name) => ({ name, mode: FileType.folder | 0o755 })),
    { name: 'dev/console', mode: FileType.characterDevice | 0o600, device: { major: 5, minor: 1 } },
    ...Object.entries(files).map(([name, data]) => ({ name, mode: FileType.file | 0o755, data })),
  ]);
}

export interface QemuRun extends Partial<BootOptions> {
  /** The path of the kernel's Image. */
  image: string;
  initramfs: Uint8Array;
  /** More for the kernel's command line. */
  append?: string;
  /**
   * Whether each hart has a host thread, as it does for a student. With `multi` on a host with fewer
   * cores, a boot now and then hangs, so tests keep to the default, `single`.
   */
  threads?: 'single' | 'multi';
  /** Ends the run at the first console line that matches. Default: when the guest powers off. */
  until?: RegExp;
  /** Called with each console line as it arrives. */
  onLine?: (line: string) => void;
  /** Default: 150 s. */
  timeoutMilliseconds?: number;
}

/** Boots Linux on QEMU's `virt` board, as the course does, and returns the console's lines. */
export async function runUnderQemu(run: QemuRun): Promise<string[]> {
  const { harts, memoryMegabytes, hostname } = { ...DEFAULT_BOOT_OPTIONS, ...run };
  const folder = await mkdtemp(path.join(os.tmpdir(), 'kfetch-tui-qemu-'));
  const initrd = path.join(folder, 'initramfs.cpio');
  const flags = [
    ...['-machine', 'virt', '-m', `${memoryMegabytes}`, '-smp', `${harts}`],
    ...['-display', 'none', '-monitor', 'none', '-serial', 'stdio', '-nic', 'none', '-no-reboot'],
    ...['-kernel', run.image, '-initrd', initrd],
    ...['-append', `console=ttyS0 loglevel=3 panic=-1 hostname=${hostname} ${run.append ?? ''}`],
    ...['-accel', `tcg,thread=${run.threads ?? 'single'}`],
  ];

  const lines: string[] = [];
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), run.timeoutMilliseconds ?? 150_000);
  let matched = false;
  const onLine = (line: string): void => {
    if (matched) return;
    lines.push(line);
    run.onLine?.(line);
    matched = run.until?.test(line) ?? false;
    if (matched) stop.abort();
  };

  try {
    await writeFile(initrd, run.initramfs);
    const { status, stderr } = await runTool(QEMU, flags, { signal: stop.signal, onLine });
    if (status !== 0 || run.until) throw new Error(`QEMU ended early: ${stderr}`);
  } catch (cause) {
    if (!matched) throw new Error(`The run did not finish:\n${lines.join('\n')}`, { cause });
  } finally {
    clearTimeout(timer);
    await rm(folder, { recursive: true, force: true });
  }
  return lines;
}
