import { availableParallelism } from 'node:os';
import { sandboxProblem } from '../../kernel/host/sandbox/probe.js';
import { UserError } from '../../kernel/host/user-error.js';
import { describeImage } from '../../kernel/linux/boot/image.js';
import {
  diagnose,
  type Diagnosis,
  type Prerequisite,
} from '../../kernel/toolchain/setup/diagnosis.js';
import type { SetupOptions } from '../../kernel/toolchain/setup/index.js';
import { usualSeconds } from '../../kernel/toolchain/setup/setup-progress.js';
import { type KernelChoice, withFoundKernel } from '../target/found-kernel.js';
import { filterControls } from '../text/control-filter.js';
import { ExitCode } from './exit-codes.js';

const MARKS: Readonly<Record<Prerequisite['state'], string>> = {
  found: '✓',
  pending: '·',
  optional: '!',
  missing: '✗',
};

type DoctorOptions = SetupOptions & Pick<KernelChoice, 'kernel' | 'kdir'>;

/** For a driver in the current folder. `remarks` say why files that lie near it are left aside. */
async function diagnoseHere(options: DoctorOptions): Promise<Diagnosis & { remarks?: string[] }> {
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

/** Prints what was found, what is missing and how to get it. Fails only if the user must act. */
export async function doctorCommand(options: DoctorOptions): Promise<number> {
  const diagnosis = await diagnoseHere(options);
  const noSandbox = await sandboxProblem();
  const findings: Prerequisite[] = [
    { subject: 'Node', state: 'found', detail: process.versions.node },
    ...diagnosis.findings,
    noSandbox
      ? { subject: 'Sandbox', state: 'optional', detail: noSandbox.reason }
      : { subject: 'Sandbox', state: 'found', detail: 'bubblewrap works' },
  ];
  const width = Math.max(...findings.map(({ subject }) => subject.length));
  const table = findings.map(
    ({ subject, state, detail }) => `${MARKS[state]} ${subject.padEnd(width)}  ${detail}`,
  );
  const { problems, remarks = [] } = diagnosis;
  const paragraphs = [
    table.join('\n'),
    ...(noSandbox
      ? [`Only a .zip, which is other people's code, needs the sandbox.\n${noSandbox.advice}`]
      : []),
    ...remarks,
    ...(problems.length ? problems : [nextStep(findings, options)]),
  ];
  // Paths and options are the user's text.
  process.stdout.write(`${filterControls(paragraphs.join('\n\n'), false)}\n`);
  return problems.length ? ExitCode.usage : ExitCode.ok;
}

function nextStep(findings: readonly Prerequisite[], { kconfig }: SetupOptions): string {
  const has = (state: Prerequisite['state']): boolean =>
    findings.some((each) => each.state === state);
  if (!has('pending')) return `Everything ${has('optional') ? 'else ' : ''}is ready.`;
  const minutes = Math.round(usualSeconds(availableParallelism()) / 60);
  return (
    `Nothing ${has('optional') ? 'else ' : ''}needs installing. The rest is set up on first need, or now with\n` +
    `\`kfetch-tui setup\`. A whole set-up takes about ${minutes} min${kconfig ? ', and longer with --kconfig' : ''}.`
  );
}
