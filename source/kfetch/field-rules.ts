/** When the value of each field is right. */
import { quote } from '../text/foreign-text.js';
import type { Block } from './block.js';
import { causeOfMemory, causeOfProcesses, causeOfUptime } from './causes.js';
import type { KfetchField } from './device.js';
import { type Facts, isNear, minutesOf, type FactRange } from './facts.js';
import { unexplainedTexts } from './heading-rules.js';
import type { ItemId } from './rubric.js';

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
  accepts(value: string, facts: FactRange): boolean;
  /** The usual cause, where a wrong value or the driver's source gives it away. */
  hint?(value: string, facts: FactRange, source: string): string | false | undefined;
}

function numbersIn(value: string, pattern: RegExp): [number, number] {
  const [, first, second] = pattern.exec(value) ?? [];
  return [Number(first), Number(second)];
}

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
    accepts(value, facts) {
      const [free, total] = numbersIn(value, MEMORY);
      return (
        isNear(total, facts, ({ megabytes }) => megabytes.total, TOTAL_MEGABYTES_SLACK) &&
        (['free', 'available'] as const).some((name) =>
          isNear(free, facts, ({ megabytes }) => megabytes[name], FREE_MEGABYTES_SLACK),
        )
      );
    },
    hint: causeOfMemory,
  },
  procs: {
    expected: ({ processes }) => `about ${processes}`,
    accepts(value, facts) {
      const [count] = numbersIn(value, /^(\d+)(?:\s|$)/);
      return isNear(count, facts, ({ processes }) => processes, PROCESSES_SLACK);
    },
    hint: causeOfProcesses,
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
    hint: causeOfUptime,
  },
};

export const idOf = ({ label }: KfetchField): FieldId => label.toLowerCase() as FieldId;

/** What a block has in place of a field's line. */
function seenInstead({ label }: KfetchField, block: Block, hostname: string): string {
  const runOn = block.fields.find(({ value }) => value.includes(`${label}:`));
  if (runOn) return `${quote(`${runOn.label} ${runOn.value}`)} on one line`;
  const texts = unexplainedTexts(block, hostname);
  const unknown = texts.findLast((text) => text.includes(':')) ?? texts.at(-1);
  if (unknown) return `${quote(unknown)}, which has no field's label`;
  const labels = block.fields.map((each) => each.label).join(' ');
  return labels ? `only ${labels}` : 'no text under the hostname';
}

/** What is wrong with one field of a block that was read with this mask, if anything. */
export function faultInField(
  field: KfetchField,
  block: Block,
  mask: number,
  facts: FactRange,
  source = '',
): string | undefined {
  const [shown, ...repeats] = block.fields.filter((each) => each.field === field);
  const line = `${field.label}: line`;
  if (!(mask & field.bit)) {
    if (!shown) return undefined;
    return `expected no ${line}, as bit ${field.bit} is clear, but saw ${quote(`${shown.label} ${shown.value}`)}`;
  }
  if (!shown)
    return `expected the ${line}, but saw ${seenInstead(field, block, facts[0].hostname)}`;
  if (repeats.length > 0) return `expected one ${line}, but saw ${1 + repeats.length}`;

  const { value } = shown;
  const rule = RULES[idOf(field)];
  if (rule.accepts(value, facts)) return undefined;
  const hint = rule.hint?.(value, facts, source);
  return `expected ${rule.expected(facts[0])}, but saw ${quote(value)}${hint ? `; ${hint}` : ''}`;
}
