/**
 * A grade of known shape and size. A driver decides how much the compiler and the kernel say, and a
 * process that has run a submission's TypeScript may answer anything.
 */
import type { SourceLine } from '../../kernel/guest/driver.js';
import { type Finding, isFindingKind } from '../check/finding.js';
import type { Grade } from '../kfetch/grade.js';
import { ITEM_IDS, RUBRIC } from '../kfetch/rubric.js';

const MOST_FINDINGS = 50;
const LONGEST_TEXT = 2000;
/** Of the evidence of one finding. */
const MOST_EVIDENCE_CHARACTERS = 16_000;

type Fields = Readonly<Record<string, unknown>>;

const fields = (value: unknown): Fields => Object(value) as Fields;
const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const count = (value: unknown): number | undefined =>
  Number.isSafeInteger(value) && Number(value) >= 0 ? Number(value) : undefined;

function text(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  return value.length > LONGEST_TEXT ? `${value.slice(0, LONGEST_TEXT)}…` : value;
}

function placeOf(at: Fields): SourceLine | undefined {
  const [file, line] = [text(at.file), count(at.line)];
  if (!file || line === undefined) return undefined;
  return { file, line, column: count(at.column), text: text(at.text) };
}

function findingOf({ kind, message, at, evidence, replay }: Fields): Finding[] {
  if (!isFindingKind(kind)) return [];
  let room = MOST_EVIDENCE_CHARACTERS;
  const lines = list(evidence).map((line) => text(line) ?? '');
  return [
    {
      kind,
      message: text(message) ?? '',
      at: placeOf(fields(at)),
      evidence: lines.filter((line) => (room -= line.length + 1) >= 0),
      replay: text(replay)?.match(/^[\w-]+$/)?.[0],
    },
  ];
}

export function boundedGrade(grade: unknown, folder: string): Grade {
  const { kernel, items, findings, untried } = fields(grade);
  return {
    folder,
    kernel: text(kernel) ?? '',
    items: ITEM_IDS.map((id, index) => {
      const [{ points, detail }, max] = [fields(list(items)[index]), RUBRIC[id]];
      return { id, points: points === max ? max : 0, max, detail: text(detail) ?? '' };
    }),
    findings: list(findings).slice(0, MOST_FINDINGS).map(fields).flatMap(findingOf),
    untried: list(untried)
      .slice(0, MOST_FINDINGS)
      .flatMap((sentence) => text(sentence) ?? []),
  };
}
