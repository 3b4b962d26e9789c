import { linuxInstallation } from '../support/linux.js';
import { type QemuRun, runUnderQemu } from '../support/qemu-linux.js';

/** Four harts that contend for a lock can take QEMU minutes on a small host. */
export const QEMU_LIMIT_MS = 20_000;
const ATTEMPTS = 5;
/** The firmware's last line. The kernel is quiet, so the next one is from its first process. */
const FIRMWARE_END = /^Boot HART MEDELEG/;

export interface TimedLines {
  /** What the guest's programs printed, each with the milliseconds since QEMU started. */
  readonly lines: readonly { readonly text: string; readonly time: number }[];
  /** Up to the line that was waited for, or the limit. */
  readonly total: number;
}

/** A boot that hangs is tried again, and does not count against QEMU. */
export async function timeQemu(run: Omit<QemuRun, 'image' | 'onLine'>): Promise<TimedLines> {
  const { image } = await linuxInstallation();
  for (let attempt = 1; ; attempt++) {
    const start = performance.now();
    const lines: { text: string; time: number }[] = [];
    const onLine = (text: string): void => {
      if (FIRMWARE_END.test(text)) lines.length = 0;
      else lines.push({ text, time: performance.now() - start });
    };
    try {
      await runUnderQemu({ ...run, image, onLine, timeoutMilliseconds: QEMU_LIMIT_MS });
      return { lines, total: lines.at(-1)!.time };
    } catch (error) {
      if (performance.now() - start < QEMU_LIMIT_MS) throw error;
      if (lines.length > 0) return { lines, total: QEMU_LIMIT_MS };
      if (attempt === ATTEMPTS) throw error;
    }
  }
}
