/** Tries the hostname and each field again in its scenes, and awards those that have held. */
import type { Guest, Nanoseconds } from '../../../kernel/guest.js';
import { KFETCH_FIELDS } from '../../../kernel/kfetch-device.js';
import type { KfetchBlock } from '../../../kernel/user/kfetch.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { shapeOf } from '../block-judge.js';
import { type Block, parseBlock } from '../block.js';
import { commandFor, NoBlock, runClient } from '../client.js';
import { Casualty, type Examination } from '../examination.js';
import { readFacts, type Truth } from '../facts.js';
import { faultInField, type FieldId, idOf } from '../field-rules.js';
import { faultInHeading } from '../frame-rules.js';
import type { Survey } from './masks.js';
import { type Scene, SCENE_TIME, SCENES } from './scenes.js';

/**
 * If a skip in time keeps the CPUs busy for longer than this, no longer one follows. Idle minutes
 * cost next to nothing, but an hour of a driver's fast timer would take the host minutes. A
 * `defconfig` kernel's own timers take about 140 ms of the first three minutes.
 */
const COSTLY: Nanoseconds = 250e6;

const busyTime = (guest: Guest): Nanoseconds =>
  guest.cpuTimes().reduce((sum, { kernel }) => sum + kernel, 0);

interface Trial {
  readonly id: FieldId | 'hostname';
  /** A client without flags comes first, in case only a write brings the values up to date. */
  readonly masks: readonly (number | undefined)[];
  faultIn(reading: KfetchBlock, mask: number | undefined, truth: Truth): string | undefined;
}

/** Gives false if the guest does not allow the scene. */
async function tryScene(examination: Examination, trial: Trial, scene: Scene): Promise<boolean> {
  const { card } = examination;
  const arranged = await examination.run(scene.name, attempt(scene.arrange()), SCENE_TIME);
  if (arranged instanceof SystemCallError) return false;
  let before =
    arranged instanceof Casualty ? arranged : await examination.run(scene.name, readFacts());
  for (const mask of trial.masks) {
    const occasion = `${commandFor(mask)}, ${scene.name}`;
    const reading = await runClient(examination, mask, `during ${occasion}`);
    const after = await examination.run(scene.name, readFacts());
    let fault: string | undefined;
    if (reading instanceof NoBlock) fault = reading.detail;
    else if (before instanceof Casualty) fault = `expected a block, but ${before.outcome}`;
    else if (after instanceof Casualty) fault = `expected a block, but ${after.outcome}`;
    else fault = trial.faultIn(reading, mask, [before, after]);
    if (fault) card.lose(trial.id, `${occasion}: ${fault}`);
    if (fault) break;
    before = after;
  }
  return true;
}

/** A long hostname must not push anything out of the client's buffer, or out of the driver's. */
function hostnameTrial({ widestMask, widestText }: Survey, first: Trial['masks']): Trial {
  const ending = ({ rows }: Block): string => shapeOf(rows.at(-1) ?? '').replace(/\s/g, '');
  const usual = parseBlock(widestText);
  return {
    id: 'hostname',
    masks: [...first, widestMask],
    faultIn({ text }, mask, [{ hostname }]) {
      const block = parseBlock(text);
      const bytes = Buffer.byteLength(text);
      const isCut =
        mask !== undefined && usual.fields.length > 0 && ending(block) !== ending(usual);
      const cut = `expected the whole block, but it is cut off after ${bytes} bytes`;
      return faultInHeading(block, hostname) ?? (isCut ? cut : undefined);
    },
  };
}

export async function tryVariations(examination: Examination, survey: Survey): Promise<void> {
  const { card, guest } = examination;
  const first = survey.worksWithoutFlags ? [undefined] : [];
  const trials = KFETCH_FIELDS.map((field): Trial => ({
    id: idOf(field),
    masks: [...first, field.bit],
    faultIn({ text }, mask, truth) {
      const block = parseBlock(text);
      return faultInField(field, block, mask ?? block.mask, truth);
    },
  }));

  for (const trial of [hostnameTrial(survey, first), ...trials]) {
    const tried = ['right under every mask'];
    for (const [index, scene] of SCENES[trial.id].entries()) {
      if (card.hasLost(trial.id)) break;
      if (index === 0) await examination.startOver();
      const before = busyTime(guest);
      if (await tryScene(examination, trial, scene)) tried.push(scene.name);
      if (trial.id === 'uptime' && busyTime(guest) - before > COSTLY) break;
    }
    card.award(trial.id, tried.join(', '));
  }
}
