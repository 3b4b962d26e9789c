/** When the value of each field is right. */
import { KFETCH_FIELDS, type KfetchField } from '../../kernel/kfetch-device.js';
import type { Block } from './block.js';
import type { Facts, Truth } from './facts.js';
import { quote } from './quote.js';
import type { ItemId } from './verdict.js';

/** The kernel hands free pages to each CPU in batches, and the client takes some itself. */
const FREE_MEGABYTES_SLACK = 4;
/** Rounding either way is right. */
const TOTAL_MEGABYTES_SLACK = 1;
/** The rubric asks for a count that is close to that of `top`. */
const PROCESSES_SLACK = 5;
/** Some of the kernel's clocks round a second up, and some lag by a tick. */
const SECONDS_SLACK = 1;

const MEMORY = /^(\d+(?:\.\d+)?)\s*(?:Mi?B)?\s*\/\s*(\d+(?:\.\d+)?)\s*(?:Mi?B)?(?:\s+\(.*)?$/i;

export type FieldId = Extract<ItemId, 'kernel' | 'cpu' | 'cpus' | 'mem' | 'procs' | 'uptime'>;

interface FieldRule {
  expected(facts: Facts): string;
  accepts(value: string, truth: Truth): boolean;
  /** The usual cause, where a wrong value gives it away. */
  hint?(value: string, truth: Truth): string | false;
}

function numbersIn(value: string, pattern: RegExp): [number, number] {
  const [, first, second] = pattern.exec(value) ?? [];
  return [Number(first), Number(second)];
}

/** Whether a figure lies between what a fact was before and after, give or take the slack. */
function isNear(figure: number, truth: Truth, fact: (of: Facts) => number, slack: number): boolean {
  const ends = truth.map(fact);
  return figure >= Math.min(...ends) - slack && figure <= Math.max(...ends) + slack;
}

const minutesOf = (seconds: number): number => Math.max(0, Math.floor(seconds / 60));

const RULES: Readonly<Record<FieldId, FieldRule>> = {
  kernel: {
    expected: ({ release }) => quote(release),
    accepts: (value, [{ release }]) => value.split(/\s+/).includes(release),
  },
  cpu: {
    expected: () => 'some text',
    // This is how the kernel's printf shows a null pointer and a bad one.
    accepts: (value) => !/^(\((null|efault)\))?$/.test(value),
  },
  cpus: {
    expected: ({ cpus }) => quote(`${cpus.online} / ${cpus.present}`),
    accepts(value, [{ cpus }]) {
      const [online, total] = numbersIn(value, /^(\d+)\s*\/\s*(\d+)(?:\s|$)/);
      return online === cpus.online && (total === cpus.present || total === cpus.possible);
    },
  },
  mem: {
    expected: ({ megabytes: { free, total } }) =>
      `about ${quote(`${Math.floor(free)} MB / ${Math.floor(total)} MB`)}`,
    accepts(value, truth) {
      const [free, total] = numbersIn(value, MEMORY);
      return (
        isNear(total, truth, ({ megabytes }) => megabytes.total, TOTAL_MEGABYTES_SLACK) &&
        (['free', 'available'] as const).some((name) =>
          isNear(free, truth, ({ megabytes }) => megabytes[name], FREE_MEGABYTES_SLACK),
        )
      );
    },
    hint(value, truth) {
      const [free, total] = numbersIn(value, MEMORY);
      const used = ({ megabytes }: Facts): number => megabytes.total - megabytes.free;
      if (isNear(free, truth, used, FREE_MEGABYTES_SLACK)) return 'that is used memory, not free';
      const ratio = total / truth[0].megabytes.total;
      const unit = { 256: 'pages', 1024: 'kB' }[Math.round(ratio)];
      return unit !== undefined && `those figures are ${unit}`;
    },
  },
  procs: {
    expected: ({ processes }) => `about ${processes}`,
    accepts(value, truth) {
      const [count] = numbersIn(value, /^(\d+)(?:\s|$)/);
      return isNear(count, truth, ({ processes }) => processes, PROCESSES_SLACK);
    },
    hint(value, [{ processes }]) {
      const share = parseInt(value) / processes;
      if (share > 1) return 'a process counts once, however many threads it has';
      return (
        share > 0 && share < 0.5 && 'every process counts, sleeping ones and kernel threads too'
      );
    },
  },
  uptime: {
    expected: ({ uptimeSeconds }) => quote(`${minutesOf(uptimeSeconds)} mins`),
    accepts(value, [before, after]) {
      const [minutes] = numbersIn(value, /^(\d+)\s*(?:m|min\S*)?$/i);
      return (
        minutes >= minutesOf(before.uptimeSeconds - SECONDS_SLACK) &&
        minutes <= minutesOf(after.uptimeSeconds + SECONDS_SLACK)
      );
    },
  },
};

export const idOf = ({ label }: KfetchField): FieldId => label.toLowerCase() as FieldId;

export const fieldOf = (id: FieldId): KfetchField =>
  KFETCH_FIELDS.find((each) => idOf(each) === id)!;

/** What is wrong with one field of a block that was read with this mask, if anything. */
export function faultInField(
  field: KfetchField,
  block: Block,
  mask: number,
  truth: Truth,
): string | undefined {
  const values = block.fields.filter((each) => each.field === field).map(({ value }) => value);
  const [value] = values;
  const label = `${field.label}:`;
  if (!(mask & field.bit)) {
    if (value === undefined) return undefined;
    return `expected no ${label} line, as bit ${field.bit} is clear, but saw ${quote(`${label} ${value}`)}`;
  }
  if (value === undefined) {
    const labels = block.fields.map((each) => `${each.field.label}:`).join(' ');
    return `expected the ${label} line, but saw ${labels ? `only ${labels}` : 'no field'}`;
  }
  if (values.length > 1) return `expected one ${label} line, but saw ${values.length}`;

  const rule = RULES[idOf(field)];
  if (rule.accepts(value, truth)) return undefined;
  const hint = rule.hint?.(value, truth);
  return `expected ${rule.expected(truth[0])}, but saw ${quote(value)}${hint ? `; ${hint}` : ''}`;
}
