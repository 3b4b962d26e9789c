import { availableParallelism } from 'node:os';
import { diagnose, type Finding } from '../../kernel/linux/setup/diagnosis.js';
import type { SetupOptions } from '../../kernel/linux/setup/index.js';
import { usualSeconds } from '../../kernel/linux/setup/setup-progress.js';
import { ExitCode } from '../../kernel/user-error.js';

const MARKS: Readonly<Record<Finding['state'], string>> = {
  found: '✓',
  pending: '·',
  missing: '✗',
};

/** Prints what was found, what is missing and how to get it. Fails only if the user must act. */
export async function doctorCommand(options: SetupOptions): Promise<number> {
  const diagnosis = diagnose(options);
  const findings: Finding[] = [
    { subject: 'Node', state: 'found', detail: process.versions.node },
    ...diagnosis.findings,
  ];
  const width = Math.max(...findings.map(({ subject }) => subject.length));
  const table = findings.map(
    ({ subject, state, detail }) => `${MARKS[state]} ${subject.padEnd(width)}  ${detail}`,
  );
  const { problems } = diagnosis;
  const advice = problems.length ? problems : [nextStep(findings)];
  process.stdout.write(`${[table.join('\n'), ...advice].join('\n\n')}\n`);
  return problems.length ? ExitCode.usage : ExitCode.ok;
}

function nextStep(findings: readonly Finding[]): string {
  if (findings.every(({ state }) => state === 'found')) return 'Everything is ready.';
  const minutes = Math.round(usualSeconds(availableParallelism()) / 60);
  return (
    'Nothing needs installing. The rest is set up on first need, or now with\n' +
    `\`kfetch-tui setup\`. A whole set-up takes about ${minutes} min.`
  );
}
