/** Tells which client ran which source line, and leaves out all that has no bearing on the failure. */
import path from 'node:path';
import { CLOCK, isMemoryStep, type Step, type Subject } from '../../../kernel/guest/schedule.js';
import { foreignName } from '../../text/foreign-text.js';
import { fit, plainText } from '../../text/line.js';
import { stepsToFailure, type Trial } from './runner.js';
import { turnsOf } from './schedule.js';
import { clientName } from './workload.js';

/** Evidence is indented by four columns, and fits a terminal of 80. */
export const EVIDENCE_WIDTH = 76;

/** Cut or padded to a width. */
export const column = (text: string, width: number): string => plainText(fit([text], width));

/** A long turn shows its first rows and its last. */
const [FIRST_ROWS, LAST_ROWS] = [3, 5];
const [FIRST_TURNS, LAST_TURNS] = [4, 4];
const LABEL_WIDTH = 5;
const WIDEST_EFFECT = 26;
const CALL_NAMES: Readonly<Record<string, string>> = {
  openat: 'open',
  pread64: 'read',
  lseek: 'seek',
  delete_module: 'exit',
  init_module: 'init',
  finit_module: 'init',
  exit_group: 'close',
};
const VERBS = { ask: 'waits for', try: 'cannot take', take: 'takes', release: 'releases' };

type Row = Step & {
  /** The system call, or the client. */
  readonly label: string;
  /** Whether it goes on with a copy that was interrupted. */
  readonly isRest?: boolean;
};

const lineOf = ({ site }: Step): string => `${site?.function} ${site?.at?.line}`;

function effectOf(step: Row): string {
  const { name } = step.subject;
  if (isMemoryStep(step)) return `${step.action}s ${step.isRest ? 'more of ' : ''}${name}`;
  return step.action === 'call' ? '' : `${VERBS[step.action]} ${name}`;
}

/** Lines up the rows, and keeps the text between them. Files are named if there are several. */
function layOut(lines: readonly (Row | string)[]): string[] {
  const steps = lines.flatMap((line) => (typeof line === 'string' ? [] : line));
  const hasOneFile = new Set(steps.map(({ site }) => site?.at?.file)).size === 1;
  const placeOf = ({ site }: Step): string =>
    site?.at ? `${hasOneFile ? '' : `${path.basename(site.at.file)}:`}${site.at.line}` : '';
  const widest = (textOf: (step: Row) => string): number =>
    Math.min(WIDEST_EFFECT, Math.max(0, ...steps.map((step) => textOf(step).length)));
  const [placeWidth, effectWidth] = [widest(placeOf), widest(effectOf)];
  return lines.map((step) => {
    if (typeof step === 'string') return step;
    const start = `  ${column(step.label, LABEL_WIDTH)} ${foreignName(placeOf(step)).padStart(placeWidth)}  `;
    const source = foreignName(step.site?.at?.text?.trim() ?? `${step.site?.function}()`);
    const sourceWidth = EVIDENCE_WIDTH - start.length - effectWidth - 2;
    const effect = column(foreignName(effectOf(step)), effectWidth);
    return `${start}${column(source, sourceWidth)}  ${effect}`.trimEnd();
  });
}

/** The lines of some steps, each with its client. */
export const quoteSteps = (steps: readonly Step[]): string[] =>
  layOut(steps.map((step) => ({ ...step, label: clientName(step.client) })));

function abridged<Item>(items: Item[], first: number, last: number, gap: Item): Item[] {
  return items.length > first + last + 1
    ? [...items.slice(0, first), gap, ...items.slice(-last)]
    : items;
}

/** The variables that race. Failing those, the ones that one client changes and another uses. */
function contested({ steps, races, suspects }: Trial): Set<Subject> {
  const accesses = steps.filter(isMemoryStep);
  const shown =
    races.length > 0 && !suspects ? accesses.filter(({ isAtomic }) => isAtomic) : accesses;
  const writers = new Map(
    shown.filter(({ action }) => action !== 'read').map((step) => [step.subject, step.client]),
  );
  const used = shown.filter(({ subject, client }) => (writers.get(subject) ?? client) !== client);
  return new Set([...races.flat(), ...used].map(({ subject }) => subject));
}

function introduction(client: number, { scenario, actors }: Trial): string {
  const { pid, callback } = actors[client]!;
  const other = callback ? `is ${callback}` : 'is a process of the commands of --exec';
  const description = foreignName(scenario.clients[client]?.description ?? other);
  return `${clientName(client)}${pid === undefined ? '' : ` (pid ${pid})`} ${description}:`;
}

/** The steps worth showing, each labelled with its system call. */
function relevantRows(trial: Trial): Row[] {
  const variables = contested(trial);
  const inCycle = trial.fault?.cycle?.flatMap(({ waiter, holder }) => [waiter.pid, holder?.pid]);
  const calls: string[] = [];
  return stepsToFailure(trial).flatMap((step, index, steps) => {
    const { client, subject, action } = step;
    if (!step.site) calls[client] = CALL_NAMES[subject.name] ?? subject.name;
    if (client === CLOCK) return [];
    const { pid } = trial.actors[client]!;
    if (pid !== undefined && inCycle?.includes(pid) === false) return [];
    // Calls start and stop the driver's own threads and callbacks.
    if (action === 'call' && !(trial.suspects && step.site)) return [];
    const isGranted = (action === 'ask' || action === 'try') && steps[index + 1]?.action === 'take';
    const matters = isMemoryStep(step) ? variables.has(subject) : !isGranted;
    return matters ? { ...step, label: calls[client] ?? '' } : [];
  });
}

/** A line that runs again, as in a loop, is shown where it last ran. Its writes count over its reads. */
function condensed(rows: readonly Row[]): Row[] {
  const byLine = new Map<string, Row>();
  let calls = 0;
  for (const [index, row] of rows.entries()) {
    if (row.label !== rows[index - 1]?.label) calls++;
    const key = `${calls} ${lineOf(row)} ${isMemoryStep(row) ? '' : effectOf(row)}`;
    const known = byLine.get(key);
    byLine.delete(key);
    byLine.set(key, known?.action === 'write' && row.action === 'read' ? known : row);
  }
  return [...byLine.values()].map((row, index, all) =>
    row.label === all[index - 1]?.label ? { ...row, label: '' } : row,
  );
}

export function timeline(trial: Trial): string[] {
  const lastRows: Row[] = [];
  const turns = turnsOf(relevantRows(trial)).map(({ client, steps, resumes }) => {
    const rows = condensed(steps);
    const [last, first] = [lastRows[client], steps[0]!];
    const isRest =
      last &&
      isMemoryStep(last) &&
      isMemoryStep(first) &&
      effectOf(last) === effectOf(first) &&
      lineOf(last) === lineOf(first) &&
      last.start < first.start;
    if (isRest && lineOf(rows[0]!) === lineOf(first)) rows[0] = { ...rows[0]!, isRest };
    lastRows[client] = steps.at(-1)!;
    return [
      resumes ? `${clientName(client)} goes on:` : introduction(client, trial),
      ...abridged<Row | string>(rows, FIRST_ROWS, LAST_ROWS, '        …'),
    ];
  });
  return layOut(abridged(turns, FIRST_TURNS, LAST_TURNS, ['… and so on, until:']).flat());
}
