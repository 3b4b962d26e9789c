import type { Prerequisite } from '../target/diagnosis.js';
import type { OptionValues } from '../target/option-table.js';
import { filterControls } from '../text/control-filter.js';
import { defineCommand, ExitCode } from './command.js';
import { optionFlags, optionValues, SETUP_OPTIONS } from './flags.js';

const SYMBOLS: Readonly<Record<Prerequisite['state'], string>> = {
  found: '✓',
  pending: '·',
  optional: '!',
  missing: '✗',
};

/** Prints what was found, what is missing and how to get it. Fails only if the user must act. */
export async function doctorCommand(options: OptionValues): Promise<number> {
  const { diagnoseHere, setupMinutes } = await import('../target/diagnosis.js');
  const { sandboxProblem } = await import('../../kernel/host/sandbox/probe.js');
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
    ({ subject, state, detail }) => `${SYMBOLS[state]} ${subject.padEnd(width)}  ${detail}`,
  );
  const { problems, remarks = [] } = diagnosis;
  const paragraphs = [
    table.join('\n'),
    ...(noSandbox
      ? [`Only a .zip, which is other people's code, needs the sandbox.\n${noSandbox.advice}`]
      : []),
    ...remarks,
    ...(problems.length ? problems : [nextStep(findings, setupMinutes(), options)]),
  ];
  // Paths and options are the user's text.
  process.stdout.write(`${filterControls(paragraphs.join('\n\n'), false)}\n`);
  return problems.length ? ExitCode.usage : ExitCode.ok;
}

function nextStep(
  findings: readonly Prerequisite[],
  minutes: number,
  { kconfig }: OptionValues,
): string {
  const has = (state: Prerequisite['state']): boolean =>
    findings.some((each) => each.state === state);
  if (!has('pending')) return `Everything ${has('optional') ? 'else ' : ''}is ready.`;
  return (
    `Nothing ${has('optional') ? 'else ' : ''}needs installing. The rest is set up on first need, or now with\n` +
    `\`kfetch-tui setup\`. A whole set-up takes about ${minutes} min${kconfig ? ', and longer with --kconfig' : ''}.`
  );
}

export default defineCommand({
  summary: 'Say what was found, what is missing and how to get it',
  flags: { ...optionFlags(...SETUP_OPTIONS, 'kernel', 'kdir') },
  handler: (flags) => doctorCommand(optionValues(flags)),
});
