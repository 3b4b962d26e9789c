/** Tries each field again in its scenes, and awards those that have held. */
import type { Guest, Nanoseconds } from '../../../kernel/guest/index.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/examination.js';
import { parseBlock } from '../block.js';
import { KFETCH_FIELDS, type KfetchField } from '../device.js';
import { readFacts } from '../facts.js';
import { faultInField, idOf } from '../field-rules.js';
import type { KfetchExamination } from '../rubric.js';
import type { Survey } from './masks.js';
import { commandFor, NoBlock, runClient } from './run-client.js';
import { type Scene, SCENE_TIME, SCENES } from './scenes.js';

/**
 * If a skip in time keeps the CPUs busy for longer than this, no longer one follows. Idle minutes
 * cost next to nothing, but an hour of a driver's fast timer would take the host minutes. A
 * `defconfig` kernel's own timers take about 140 ms of the first three minutes.
 */
const COSTLY: Nanoseconds = 250e6;

const busyTime = (guest: Guest): Nanoseconds =>
  guest.cpuTimes().reduce((sum, { kernel }) => sum + kernel, 0);

/** Gives false if the guest does not allow the scene. */
async function tryScene(
  examination: KfetchExamination,
  { worksWithoutFlags, widestBlock }: Survey,
  field: KfetchField,
  scene: Scene,
): Promise<boolean> {
  const { card, source } = examination;
  const arranged = await examination.run(scene.name, attempt(scene.arrange()), SCENE_TIME);
  if (arranged instanceof SystemCallError) return false;
  let before =
    arranged instanceof StepFailure ? arranged : await examination.run(scene.name, readFacts());
  // A client without flags comes first, in case only a write brings the values up to date.
  for (const mask of worksWithoutFlags ? [undefined, field.bit] : [field.bit]) {
    const occasion = `${commandFor(mask)}, ${scene.name}`;
    const reading = await runClient(examination, mask, occasion);
    const after = await examination.run(scene.name, readFacts());
    let fault: string | undefined;
    if (reading instanceof NoBlock) fault = reading.detail;
    else if (before instanceof StepFailure) fault = `expected a block, but ${before.outcome}`;
    else if (after instanceof StepFailure) fault = `expected a block, but ${after.outcome}`;
    else {
      const block = parseBlock(reading.text, widestBlock);
      fault = faultInField(field, block, mask ?? block.mask, [before, after], source);
    }
    if (fault) card.lose(idOf(field), `${occasion}: ${fault}`);
    if (fault) break;
    before = after;
  }
  return true;
}

export async function tryVariations(examination: KfetchExamination, survey: Survey): Promise<void> {
  const { card, guest } = examination;
  for (const field of KFETCH_FIELDS) {
    const id = idOf(field);
    const tried = ['right under every mask'];
    for (const [index, scene] of SCENES[id].entries()) {
      if (card.hasLost(id)) break;
      if (index === 0) await examination.startOver();
      const before = busyTime(guest);
      if (await tryScene(examination, survey, field, scene)) tried.push(scene.name);
      if (id === 'uptime' && busyTime(guest) - before > COSTLY) break;
    }
    card.award(id, tried.join(', '));
  }
}
