import { fileName, type Finding, severityOf } from '../finding.js';
import { scoreOf, type Verdict } from '../verdict.js';

function findingJson(finding: Finding, folder: string): object {
  const { kind, message, evidence = [], at, replay } = finding;
  return {
    kind,
    severity: severityOf(finding),
    message: [message, ...evidence].join('\n'),
    file: at && fileName(at, folder),
    line: at?.line,
    replay,
  };
}

/** What `check --json` and `hunt --json` print. */
export function jsonReport(verdicts: readonly Verdict[]): string {
  const results = verdicts.map(
    ({ driver, kernel, items, findings, folder, untried, naming, ungraded }) => ({
      driver,
      kernel,
      score: items && scoreOf(items),
      items,
      findings: findings.map((finding) => findingJson(finding, folder)),
      untried,
      naming,
      ungraded,
    }),
  );
  // JSON leaves these control codes as they are, and a terminal would act on them.
  const text = JSON.stringify({ results }, null, 2).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `${text}\n`;
}
