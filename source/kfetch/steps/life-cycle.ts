/** The items `load` and `node`, and what the module leaves behind. */
import { S_IFCHR, S_IFMT } from '../../../kernel/user/abi.js';
import { listFolder, stat } from '../../../kernel/user/files.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/tester.js';
import { CREATE_NODE, isLikeKfetch, isMeantAsKfetch, KFETCH_PATH, RENAME_NODE } from '../device.js';
import type { KfetchTester } from '../rubric.js';

function cureForNode(isKfetch: boolean, addedNodes: readonly string[]): string {
  if (!isKfetch) return 'The rubric is for kfetch drivers; check any other with --no-rubric';
  return addedNodes.length > 0 ? RENAME_NODE : CREATE_NODE;
}

/** Gives whether the module is loaded and has its node. */
export async function load(tester: KfetchTester): Promise<boolean> {
  const { guest, module, card } = tester;
  const nodesBefore = await guest.run(listFolder('/dev'));
  const failure =
    (await tester.load()) ??
    (await tester.runStep('during insmod', async () => void (await tester.saveCheckpoint())));
  const fault =
    failure instanceof StepFailure ? `expected insmod to succeed, but ${failure.outcome}` : failure;
  if (fault) {
    card.lose('load', fault);
    card.loseTheRest('the module does not load');
    return false;
  }

  const node = await tester.run('after insmod', attempt(stat(KFETCH_PATH)));
  const exists = !(node instanceof StepFailure || node instanceof SystemCallError);
  if (exists && (node.mode & S_IFMT) === S_IFCHR) {
    card.award('node', `${KFETCH_PATH} appears by itself`);
    return true;
  }
  const nodes = await tester.run('after insmod', listFolder('/dev'));
  const added =
    nodes instanceof StepFailure ? [] : nodes.filter((name) => !nodesBefore.includes(name));
  const seen = added.map((name) => `/dev/${name}`).join(', ') || 'no new node';
  const cure = cureForNode(isMeantAsKfetch(module) || added.some(isLikeKfetch), added);
  card.lose(
    'node',
    `expected the character device ${KFETCH_PATH} after insmod, but saw ${seen}. ${cure}`,
  );
  await gradeUnload(tester);
  card.loseTheRest(`there is no ${KFETCH_PATH}`);
  return false;
}

export async function gradeUnload(tester: KfetchTester): Promise<void> {
  const fault = await tester.unload();
  if (fault) tester.card.lose('load', fault);
  else tester.card.award('load', 'insmod and rmmod succeed');
}
