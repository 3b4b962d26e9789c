import { availableParallelism } from 'node:os';
import { diagnose, type Finding } from '../../kernel/linux/setup/diagnosis.js';
import type { SetupOptions } from '../../kernel/linux/setup/index.js';
import { usualSeconds } from '../../kernel/linux/setup/setup-progress.js';
import { sandboxProblem } from '../../kernel/sandbox-probe.js';
import { ExitCode } from '../../kernel/user-error.js';
import { filterControls } from '../text/control-filter.js';

const MARKS: Readonly<Record<Finding['state'], string>> = {
  found: '✓',
  pending: '·',
  optional: '!',
  missing: '✗',
};

/** Prints what was found, what is missing and how to get it. Fails only if the user must act. */
export async function doctorCommand(options: SetupOptions): Promise<number> {
  const diagnosis = diagnose(options);
  const noSandbox = await sandboxProblem();
  const findings: Finding[] = [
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
  const { problems } = diagnosis;
  const paragraphs = [
    table.join('\n'),
    ...(noSandbox
      ? [`Only a .zip, which is other people's code, needs the sandbox.\n${noSandbox.cure}`]
      : []),
    ...(problems.length ? problems : [nextStep(findings, options)]),
  ];
  // Paths and options are the user's text.
  process.stdout.write(`${filterControls(paragraphs.join('\n\n'), false)}\n`);
  return problems.length ? ExitCode.usage : ExitCode.ok;
}

function nextStep(findings: readonly Finding[], { kconfig }: SetupOptions): string {
  const has = (state: Finding['state']): boolean => findings.some((each) => each.state === state);
  if (!has('pending')) return `Everything ${has('optional') ? 'else ' : ''}is ready.`;
  const minutes = Math.round(usualSeconds(availableParallelism()) / 60);
  return (
    `Nothing ${has('optional') ? 'else ' : ''}needs installing. The rest is set up on first need, or now with\n` +
    `\`kfetch-tui setup\`. A whole set-up takes about ${minutes} min${kconfig ? ', and longer with --kconfig' : ''}.`
  );
}
