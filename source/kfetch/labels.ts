/** Finds the label in a row of the output, under any spelling that plainly means one of the fields. */
import { KFETCH_FIELDS, type KfetchField } from './device.js';

/** What else people call each field, in lower case and without spaces or punctuation. */
const SYNONYMS: Readonly<Record<string, string>> = {
  Kernel: 'release kernelrelease kernelversion kernelver',
  CPU: 'model modelname cpumodel cpumodelname cpuname cpuinfo processor',
  CPUs: 'cores cpucores cpucount cpunum cpunumber numcpus numberofcpus ncpus processors',
  Mem: 'memory ram meminfo memoryinfo',
  Procs: 'proc process processes processcount proccount procnum numprocs tasks',
  Uptime: 'up',
};

/** One letter away from a shorter synonym, there are too many other words. */
const SHORTEST_MISSPELT_SYNONYM = 5;
const LONGEST_LABEL = 32;

/** How a label names its field, from the surest way to the least sure. */
export const Match = { exact: 0, synonym: 1, misspelt: 2 } as const;

export interface LabelledRow {
  readonly field: KfetchField;
  /** As the driver wrote it, with its colon. */
  readonly label: string;
  readonly value: string;
  readonly match: (typeof Match)[keyof typeof Match];
}

const SPELLINGS = KFETCH_FIELDS.flatMap((field) =>
  [field.label.toLowerCase(), ...SYNONYMS[field.label]!.split(' ')].map((name, index) => ({
    field,
    name,
    match: index === 0 ? Match.exact : Match.synonym,
  })),
);

const fieldLabelled = (label: string): KfetchField =>
  KFETCH_FIELDS.find((field) => field.label === label)!;

/** Whether one letter was added, left out or changed, or two neighbours were swapped. */
function isOneSlipApart(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const isSameAfter = (inA: number, inB: number): boolean =>
    a.slice(at + inA) === b.slice(at + inB);
  const isSwapped = a[at] === b[at + 1] && a[at + 1] === b[at] && isSameAfter(2, 2);
  return isSameAfter(1, 0) || isSameAfter(0, 1) || isSameAfter(1, 1) || isSwapped;
}

/** The labels that this text may end in, the longest first. A logo may have letters right beside one. */
function endingsOf(text: string): string[] {
  const words = /(?:[\p{L}_.#()-]+ ?)+$/u.exec(text.trimEnd().slice(-LONGEST_LABEL))?.[0] ?? '';
  const starts = words.matchAll(/(?<!\p{L})\p{L}|\p{Lu}(?=\p{Ll}{2})|CPU/gu);
  return [...starts].map(({ index }) => words.slice(index));
}

function recognise(text: string): Omit<LabelledRow, 'value'> | undefined {
  const endings = endingsOf(text).map((label) => ({
    label,
    letters: label.toLowerCase().replace(/\P{L}/gu, ''),
  }));
  for (const { label, letters } of endings) {
    const spelling = SPELLINGS.find(({ name }) => name === letters);
    const match = label.toLowerCase() === letters ? spelling?.match : Match.synonym;
    if (spelling) return { field: spelling.field, label, match: match! };
  }
  for (const { label, letters } of endings) {
    const spelling = SPELLINGS.find(
      ({ name, match }) =>
        (match === Match.exact || name.length >= SHORTEST_MISSPELT_SYNONYM) &&
        isOneSlipApart(name, letters),
    );
    if (spelling) return { field: spelling.field, label, match: Match.misspelt };
  }
  return undefined;
}

/** `CPU` and `CPUs` are one slip apart, so the value decides where it plainly belongs to the other. */
function withCpuSettled(row: LabelledRow): LabelledRow {
  const { field, value } = row;
  const isCount = /^\d+\s*\/\s*\d+$/.test(value);
  const isName = /^\p{L}/u.test(value) && !/\b\d+\b/.test(value);
  const other = (field.label === 'CPU' && isCount) || (field.label === 'CPUs' && isName);
  return other
    ? { ...row, field: fieldLabelled(isCount ? 'CPUs' : 'CPU'), match: Match.misspelt }
    : row;
}

/** The course's own label with its colon left out. The value must look like one, and not like a title. */
const WITHOUT_COLON = /(?<!\p{L})((?:Kernel|CPUs|Mem|Procs|Uptime)(?=\s+\d)|CPU(?=\s+\S))/u;
/** A logo may also stand to the right of the text. */
const TRAILING_PICTURE = /(?<=\S)(?:\t|\s\s)[^\p{L}\p{N}]+$/u;

const valueFrom = (row: string, at: number): string =>
  row.slice(at).trim().replace(TRAILING_PICTURE, '');

export function labelledRow(row: string): LabelledRow | undefined {
  for (const { 0: colon, index } of row.matchAll(/[:：=]/g)) {
    const found = recognise(row.slice(0, index));
    if (!found) continue;
    const match = colon === ':' ? found.match : Match.misspelt;
    const value = valueFrom(row, index + 1);
    return withCpuSettled({ field: found.field, label: found.label + colon, value, match });
  }
  const bare = row.includes(':') ? null : WITHOUT_COLON.exec(row);
  if (!bare) return undefined;
  const [label] = bare;
  const value = valueFrom(row, bare.index + label.length);
  return withCpuSettled({ field: fieldLabelled(label), label, value, match: Match.misspelt });
}
