/** The item `hostname` under other names, and what only a name longer than the rubric's shows. */
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { sethostname } from '../../../kernel/user/system-calls.js';
import { shapeOf } from '../../check/corruption.js';
import { quote } from '../../text/foreign-text.js';
import { parseBlock } from '../block.js';
import { kfetch, type KfetchBlock } from '../client.js';
import { idOf } from '../field-rules.js';
import { faultInHeading } from '../heading-rules.js';
import type { KfetchTester } from '../rubric.js';
import type { Baseline } from './masks.js';
import { commandFor, NoBlock, runClient } from './run-client.js';

/** No grader of the course would use a longer name, so only names up to this length decide points. */
export const LONGEST_GRADED_HOSTNAME = 24;
const SHORTEST_HOSTNAME = 3;
/** It has as many characters as Linux allows. */
const LONGEST_NAME = 'riscv-workstation-of-the-operating-systems-course.cs.example.edu';

const lengthsFrom = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

const distanceFromUsual = (length: number): number =>
  Math.abs(length - DEFAULT_BOOT_OPTIONS.hostname.length);

/** The most ordinary first. Long and short names alternate, so each also meets what the other left behind. */
const GRADED_LENGTHS = lengthsFrom(SHORTEST_HOSTNAME, LONGEST_GRADED_HOSTNAME).sort(
  (a, b) => distanceFromUsual(a) - distanceFromUsual(b),
);
const LONG_LENGTHS = lengthsFrom(LONGEST_GRADED_HOSTNAME + 1, LONGEST_NAME.length);

const nameOfLength = (length: number): string =>
  LONGEST_NAME.slice(0, length).replace(/[-.]$/, '1');

/** A longer name must not push anything out of a buffer, nor run over into a field. */
function faultInRest(
  { card }: KfetchTester,
  { widestBlock: usual, valueShapes }: Baseline,
  text: string,
): string | undefined {
  const block = parseBlock(text, usual);
  const [ending = '', usualEnding = ''] = [block, usual].map(({ rows }) =>
    shapeOf(rows.at(-1)!).replace(/\s/g, ''),
  );
  const isCut =
    block.rows.length < usual.rows.length ||
    (ending !== usualEnding && usualEnding.startsWith(ending));
  // Without a field after them, the last rows are the hostname and its rule, which do change.
  if (isCut && usual.fields.length > 0) {
    return `expected the whole block, but it is cut off after ${Buffer.byteLength(text)} bytes`;
  }
  for (const { field, label, value } of usual.fields) {
    const now = block.fields.find((each) => each.field === field)?.value;
    if (card.hasLost(idOf(field)) || (now !== undefined && valueShapes.has(shapeOf(now)))) continue;
    return `expected ${quote(`${label} ${value}`)} as before, but ${now === undefined ? 'it is gone' : `saw ${quote(now)}`}`;
  }
  return undefined;
}

function* clientNamed(hostname: string, mask: number | undefined): Program<KfetchBlock> {
  yield* sethostname(hostname);
  return yield* kfetch(mask);
}

/** Says how the first of these lengths that fails does so. */
async function firstFailure(
  tester: KfetchTester,
  baseline: Baseline,
  lengths: readonly number[],
): Promise<string | undefined> {
  const { widestMask, worksWithoutFlags } = baseline;
  await tester.restore();
  for (const length of lengths) {
    const hostname = nameOfLength(length);
    // A client without flags comes first, in case only a write brings the name up to date.
    const isFirst = length === lengths[0] && worksWithoutFlags;
    for (const mask of isFirst ? [undefined, widestMask] : [widestMask]) {
      const occasion = `${commandFor(mask)}, with a hostname of ${length} characters`;
      const result = await runClient(tester, mask, occasion, clientNamed(hostname, mask));
      const fault =
        result instanceof NoBlock
          ? result.detail
          : (faultInHeading(parseBlock(result.text), hostname) ??
            (mask === widestMask && faultInRest(tester, baseline, result.text)));
      if (fault) return `${occasion}: ${fault}`;
    }
  }
  return undefined;
}

export async function tryHostnames(tester: KfetchTester, baseline: Baseline): Promise<void> {
  const { card } = tester;
  if (card.hasLost('hostname')) return;
  const graded = await firstFailure(tester, baseline, GRADED_LENGTHS);
  if (graded) return card.lose('hostname', graded);
  const tried = `with names of ${SHORTEST_HOSTNAME} to ${LONGEST_GRADED_HOSTNAME} characters`;
  card.award('hostname', `right under every mask, and ${tried}`);

  const long = await firstFailure(tester, baseline, LONG_LENGTHS);
  if (!long) return;
  const message = `${long}. Linux allows names of ${LONGEST_NAME.length} characters, but only those of up to ${LONGEST_GRADED_HOSTNAME} decide points.`;
  card.report({ kind: 'long-name', message });
}
