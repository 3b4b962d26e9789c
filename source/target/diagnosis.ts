/** What `doctor` reports of Linux and the tools that build for it. */
import { availableParallelism } from 'node:os';
import { UserError } from '../../kernel/host/user-error.js';
import { describeImage } from '../../kernel/linux/boot/image.js';
import {
  diagnose,
  type Diagnosis,
  type Prerequisite,
} from '../../kernel/toolchain/setup/diagnosis.js';
import { usualSeconds } from '../../kernel/toolchain/setup/setup-progress.js';
import { withFoundKernel } from './found-kernel.js';
import type { OptionValues } from './option-table.js';

export type { Prerequisite };

export const setupMinutes = (): number => Math.round(usualSeconds(availableParallelism()) / 60);

/** For a driver in the current folder. `remarks` say why files that lie near it are left aside. */
export async function diagnoseHere(
  options: OptionValues,
): Promise<Diagnosis & { remarks?: string[] }> {
  const subject = 'Your kernel';
  try {
    const {
      options: { kernel: image, kdir },
      notes,
    } = await withFoundKernel(options, '.');
    if (image !== undefined && kdir !== undefined)
      return diagnose(options, { image, kdir, release: (await describeImage(image)).release });
    const { findings, problems } = diagnose(options);
    const remarks = notes.filter((note) => !problems.some((problem) => note.startsWith(problem)));
    const aside = remarks.map((): Prerequisite => ({
      subject,
      state: 'optional',
      detail: 'left aside',
    }));
    return { findings: [...findings, ...aside], problems, remarks };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const detail = [options.kernel ?? [], options.kdir ?? []].flat().join(' and ');
    return { findings: [{ subject, state: 'missing', detail }], problems: [error.message] };
  }
}
