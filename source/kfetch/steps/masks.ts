/** Runs the client with each of the 64 masks, and holds every block against the rubric. */
import { shapeOf } from '../../check/corruption.js';
import { StepFailure } from '../../check/tester.js';
import { quote } from '../../text/foreign-text.js';
import { type Block, parseBlock } from '../block.js';
import { type KfetchBlock, miscount } from '../client.js';
import { FULL_MASK, KFETCH_FIELDS } from '../device.js';
import { readFacts, type FactRange } from '../facts.js';
import { faultInField, idOf } from '../field-rules.js';
import { changeInLogo, faultInHeading } from '../heading-rules.js';
import { Match } from '../labels.js';
import type { ItemId, KfetchTester, KfetchScorecard } from '../rubric.js';
import { commandFor, NoBlock, runClient } from './run-client.js';

/** A client without flags sends no mask. */
type Mask = number | undefined;

const bitCount = (mask: number): number => KFETCH_FIELDS.filter(({ bit }) => mask & bit).length;

/** Fewest fields first, so that a failure is blamed on as few as can be. */
const CLIENT_MASKS = Array.from({ length: FULL_MASK }, (_, index) => index + 1).sort(
  (a, b) => bitCount(a) - bitCount(b),
);
const SINGLE_MASKS = CLIENT_MASKS.filter((mask) => bitCount(mask) === 1);

/** Clients that follow one another. The end shows what a full block or a repeated call leaves behind. */
const SEQUENCE: readonly Mask[] = [
  undefined,
  ...CLIENT_MASKS,
  undefined,
  ...SINGLE_MASKS.flatMap((mask) => [mask, mask]),
  0,
];

/** What the later steps may count on. */
export interface Baseline {
  /** The mask with the most fields that gave a block. None, if the device refuses every mask. */
  readonly widestMask: Mask;
  readonly widestBlock: Block;
  /** The shape of each value that any field has had. */
  readonly valueShapes: ReadonlySet<string>;
  /** Whether a client without flags gave a block straight after loading. */
  readonly worksWithoutFlags: boolean;
}

/** One run of the client. */
interface Call<Result = KfetchBlock | NoBlock> {
  readonly mask: Mask;
  /** The client that ran before it. Absent from the first call after `insmod`. */
  readonly previous?: Call;
  readonly result: Result;
}

const gaveBlock = (call: Call): call is Call<KfetchBlock> => !(call.result instanceof NoBlock);

/** Lower for a command that people are more likely to type. */
const rarity = ({ mask }: Call): number =>
  mask === undefined ? 0 : mask === FULL_MASK ? 2 : bitCount(mask) === 1 ? 1 : 3;

/** Runs each mask as the first call after `insmod`, and then the whole sequence on one loading. */
async function makeCalls(tester: KfetchTester): Promise<Call[]> {
  const calls: Call[] = [];
  // A mask that holds one that has failed would only fail again, and a hang takes long to show.
  const isHopeless = (mask: Mask): boolean =>
    (mask === 0 && !calls.some(gaveBlock)) ||
    calls.some(
      ({ mask: bits, result }) =>
        result instanceof NoBlock && (bits && mask ? (mask & bits) === bits : bits === mask),
    );
  for (const mask of [undefined, ...CLIENT_MASKS]) {
    if (isHopeless(mask)) continue;
    await tester.restore();
    calls.push({ mask, result: await runClient(tester, mask) });
  }
  await tester.restore();
  let previous: Call | undefined;
  for (const mask of SEQUENCE) {
    if (isHopeless(mask)) continue;
    const call = { mask, previous, result: await runClient(tester, mask) };
    calls.push(call);
    // After a crash the guest is back at the moment of loading.
    previous = call.result instanceof NoBlock && call.result.stepFailure ? undefined : call;
  }
  return calls;
}

/** The items that are lost by a call that gave no block. */
function itemsLostBy({ mask }: Call, calls: readonly Call[]): ItemId[] {
  const fields = KFETCH_FIELDS.filter(({ bit }) => mask && mask & bit).map(idOf);
  // A failure without flags is put down to the field that causes it, if one does.
  const hasCause = calls.some(
    ({ mask: bits, result }) => bits && result instanceof NoBlock && result.stepFailure,
  );
  const losesHostname = !calls.some(gaveBlock) || (mask === undefined && !hasCause);
  return losesHostname ? ['hostname', ...fields] : fields;
}

/** A block may be right in every line, and still be cut off or carry the end of an earlier one. */
function faultInLength(text: string, firstCallsText = text): string | undefined {
  const [shape, usual] = [text, firstCallsText].map((each) => shapeOf(each).trimEnd());
  if (shape === usual || !(shape!.startsWith(usual!) || usual!.startsWith(shape!)))
    return undefined;
  const rest = shape!.slice(usual!.length).trim().replace(/\s+/g, ' ');
  return `expected the whole block and no more, but it ${rest ? `goes on with ${quote(rest)}` : 'is cut off'}`;
}

function faultsInBlock(
  block: Block,
  mask: Mask,
  facts: FactRange,
  source: string,
): [ItemId, string][] {
  const faults: [ItemId, string | undefined][] = [
    ['hostname', faultInHeading(block, facts[0].hostname)],
    ...KFETCH_FIELDS.map((field): [ItemId, string | undefined] => [
      idOf(field),
      faultInField(field, block, mask ?? block.mask, facts, source),
    ]),
  ];
  return faults.filter((fault): fault is [ItemId, string] => fault[1] !== undefined);
}

/** Each item is lost to the most ordinary call that gets it wrong. */
function judgeCalls(
  { card, source }: KfetchTester,
  calls: readonly Call[],
  facts: FactRange,
  widest: Block | undefined,
): void {
  function faultsOf(call: Call): Map<ItemId, string> {
    const { mask, result } = call;
    if (result instanceof NoBlock) {
      return new Map(itemsLostBy(call, calls).map((id) => [id, result.detail]));
    }
    const faults = faultsInBlock(parseBlock(result.text, widest), mask, facts, source);
    const first = calls.filter(gaveBlock).find((each) => mask && each.mask === mask);
    const length = faults.length === 0 && faultInLength(result.text, first?.result.text);
    return new Map(length ? [['hostname', length]] : faults);
  }
  const judged = calls
    .filter(({ mask }) => mask !== 0)
    .sort((a, b) => rarity(a) - rarity(b))
    .map((call) => ({ ...call, faults: faultsOf(call) }));
  for (const { mask, previous, faults } of judged) {
    for (const [id, fault] of faults) {
      const isSometimesRight = judged.some((each) => each.mask === mask && !each.faults.has(id));
      const history = previous
        ? `after ${commandFor(previous.mask)}`
        : 'as the first call after insmod';
      card.lose(id, `${commandFor(mask)}${isSometimesRight ? `, ${history}` : ''}: ${fault}`);
    }
  }
}

/** No client can send 0 or count on the first mask, so these two cost no points. */
function adviseOnMasks(
  card: KfetchScorecard,
  calls: readonly Call[],
  blocks: Map<Mask, Block>,
): void {
  const [first, empty, full] = [undefined, 0, FULL_MASK].map((mask) => blocks.get(mask));
  if (first && full && first.mask !== full.mask) {
    const message = `After loading, the mask should be ${FULL_MASK}, but a client without flags sees the fields of mask ${first.mask}.`;
    card.report({ kind: 'mask', message });
  }
  if (empty && empty.mask !== 0) {
    const labels = empty.fields.map(({ label }) => label).join(' ');
    card.report({ kind: 'mask', message: `Mask 0 should select no field, but shows ${labels}` });
  }
  const refusal = calls.find(({ mask }) => mask === 0)?.result;
  if (refusal instanceof NoBlock && !refusal.stepFailure) {
    card.report({ kind: 'mask', message: `${commandFor(0)}: ${refusal.detail}` });
  }
}

function adviseOnLogo(card: KfetchScorecard, blocks: Map<Mask, Block>, hostname: string): void {
  for (const [mask, block] of blocks) {
    const change = changeInLogo(block, hostname);
    if (!change) continue;
    const message = `The logo ${change} in the output of ${commandFor(mask)}. That costs no points.`;
    return card.report({ kind: 'logo', message, evidence: block.rows });
  }
}

function adviseOnLabels(tester: KfetchTester, { fields }: Block): void {
  for (const { field, label, match } of fields) {
    if (match === Match.exact) continue;
    const message = `The label ${quote(label)} is taken to mean "${field.label}:". That costs no points here, but a grader's script may look for the exact label.`;
    tester.card.report({ kind: 'label', message, at: tester.soleLineWith(label) });
  }
}

/** Gives nothing if no client gets a block. */
export async function tryMasks(tester: KfetchTester): Promise<Baseline | undefined> {
  const { card } = tester;
  const before = await tester.run('while reading /proc', readFacts());
  if (before instanceof StepFailure) return undefined;
  const calls = await makeCalls(tester);
  const after = await tester.run('while reading /proc', readFacts());
  const facts: FactRange = [before, after instanceof StepFailure ? before : after];

  const readings = new Map<Mask, KfetchBlock>();
  for (const { mask, result } of calls.filter(gaveBlock)) {
    if (!readings.has(mask)) readings.set(mask, result);
  }
  const widestMask = CLIENT_MASKS.findLast((mask) => readings.has(mask));
  const widestText = readings.get(widestMask)?.text;
  const widestBlock = widestText === undefined ? undefined : parseBlock(widestText);
  judgeCalls(tester, calls, facts, widestBlock);
  if (!widestBlock) return undefined;

  const blocks = new Map(
    [...readings].map(([mask, { text }]) => [mask, parseBlock(text, widestBlock)]),
  );
  adviseOnMasks(card, calls, blocks);
  adviseOnLogo(card, blocks, before.hostname);
  adviseOnLabels(tester, widestBlock);
  const wrongCount = [...readings.values()].map(miscount).find(Boolean);
  if (wrongCount) {
    const message = `The client's ${wrongCount}. It should return the number of bytes that it copied.`;
    card.report({ kind: 'short-read', message });
  }
  const shown = calls.filter(gaveBlock).flatMap(({ result }) => parseBlock(result.text).fields);
  const valueShapes = new Set(shown.map(({ value }) => shapeOf(value)));
  return { widestMask, widestBlock, valueShapes, worksWithoutFlags: readings.has(undefined) };
}
