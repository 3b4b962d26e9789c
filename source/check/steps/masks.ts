/** Runs the client with each of the 64 masks, and holds every block against the rubric. */
import { FULL_MASK, KFETCH_FIELDS } from '../../../kernel/kfetch-device.js';
import { type KfetchBlock, miscount } from '../../../kernel/user/kfetch.js';
import { type Block, parseBlock } from '../block.js';
import { commandFor, NoBlock, runClient } from '../client.js';
import { Casualty, type Examination } from '../examination.js';
import { readFacts, type Truth } from '../facts.js';
import { faultInField, idOf } from '../field-rules.js';
import { faultInHeading, missingLogoRow } from '../frame-rules.js';
import { quote } from '../quote.js';
import type { Scorecard } from '../scorecard.js';

const bitCount = (mask: number): number => KFETCH_FIELDS.filter(({ bit }) => mask & bit).length;

/** Fewest fields first, so that a failure is blamed on as few as can be. */
const CLIENT_MASKS = Array.from({ length: FULL_MASK }, (_, index) => index + 1).sort(
  (a, b) => bitCount(a) - bitCount(b),
);

/** What the later steps may count on. */
export interface Survey {
  /** The mask with the most fields that gave a block. None, if the device refuses every mask. */
  readonly widestMask: number | undefined;
  readonly widestText: string;
  /** Whether a client without flags gave a block straight after loading. */
  readonly worksWithoutFlags: boolean;
}

/** A client without flags sends no mask. */
type Readings = Map<number | undefined, KfetchBlock>;

async function readEveryMask(examination: Examination): Promise<Readings> {
  const { card } = examination;
  const readings: Readings = new Map();
  const failures = new Map<number | undefined, NoBlock>();
  for (const mask of [undefined, ...CLIENT_MASKS, 0]) {
    // A mask that holds one that has failed would only fail again, and a hang takes long to show.
    if (mask && [...failures.keys()].some((bits) => bits && (mask & bits) === bits)) continue;
    if (mask === 0 && readings.size === 0) continue;
    const result = await runClient(examination, mask);
    if (result instanceof NoBlock) failures.set(mask, result);
    else readings.set(mask, result);
  }
  for (const [mask, failure] of failures) {
    const detail = `${commandFor(mask)}: ${failure.detail}`;
    // A crash without flags is put down to the field that causes it, if one does.
    if (readings.size === 0 || (mask === undefined && !failure.casualty))
      card.lose('hostname', detail);
    else if (mask === 0 && !failure.casualty) card.report({ kind: 'mask', message: detail });
    for (const field of KFETCH_FIELDS) if (mask && mask & field.bit) card.lose(idOf(field), detail);
  }
  return readings;
}

function judgeBlock(card: Scorecard, block: Block, mask: number | undefined, truth: Truth): void {
  const heading = faultInHeading(block, truth[0].hostname);
  if (heading) card.lose('hostname', `${commandFor(mask)}: ${heading}`);
  for (const field of KFETCH_FIELDS) {
    const fault = faultInField(field, block, mask ?? block.mask, truth);
    if (fault) card.lose(idOf(field), `${commandFor(mask)}: ${fault}`);
  }
}

/** No client can send 0 or count on the first mask, so these two cost no points. */
function adviseOnMasks(card: Scorecard, blocks: Map<number | undefined, Block>): void {
  const [first, empty, full] = [undefined, 0, FULL_MASK].map((mask) => blocks.get(mask));
  if (first && full && first.mask !== full.mask) {
    const message = `After loading, the mask should be ${FULL_MASK}, but a client without flags sees the fields of mask ${first.mask}.`;
    card.report({ kind: 'mask', message });
  }
  if (empty && empty.mask !== 0) {
    const labels = empty.fields.map(({ field }) => `${field.label}:`).join(' ');
    card.report({ kind: 'mask', message: `Mask 0 should select no field, but shows ${labels}` });
  }
}

function adviseOnLogo(card: Scorecard, blocks: Map<number | undefined, Block>): void {
  for (const [mask, block] of blocks) {
    const missing = missingLogoRow(block);
    if (missing === undefined) continue;
    const message = `The logo lacks its row ${quote(missing)} in the output of ${commandFor(mask)}.`;
    return card.report({ kind: 'logo', message, evidence: block.rows });
  }
}

/** Gives nothing if no client gets a block. */
export async function surveyMasks(examination: Examination): Promise<Survey | undefined> {
  const { card } = examination;
  const before = await examination.run('while reading /proc', readFacts());
  if (before instanceof Casualty) return undefined;
  const readings = await readEveryMask(examination);
  const after = await examination.run('while reading /proc', readFacts());
  const truth: Truth = [before, after instanceof Casualty ? before : after];

  const blocks = new Map([...readings].map(([mask, { text }]) => [mask, parseBlock(text)]));
  for (const [mask, block] of blocks) if (mask !== 0) judgeBlock(card, block, mask, truth);
  adviseOnMasks(card, blocks);
  adviseOnLogo(card, blocks);
  const wrongCount = [...readings.values()].map(miscount).find(Boolean);
  if (wrongCount) {
    const message = `The client's ${wrongCount}. It should return the number of bytes that it copied.`;
    card.report({ kind: 'short-read', message });
  }

  const widestMask = CLIENT_MASKS.findLast((mask) => readings.has(mask));
  if (!widestMask && !readings.has(undefined)) return undefined;
  const widestText = readings.get(widestMask)!.text;
  return { widestMask, widestText, worksWithoutFlags: readings.has(undefined) };
}
