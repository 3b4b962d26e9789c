/** The items `load` and `node`, and what the module leaves behind. */
import { UserError } from '../../../kernel/host/user-error.js';
import { S_IFCHR, S_IFMT } from '../../../kernel/user/abi.js';
import { listFolder, stat } from '../../../kernel/user/files.js';
import { attempt, SystemCallError } from '../../../kernel/user/system-calls.js';
import { StepFailure } from '../../check/tester.js';
import { CREATE_NODE, isLikeKfetch, isMeantAsKfetch, KFETCH_PATH, RENAME_NODE } from '../device.js';
import type { KfetchTester } from '../rubric.js';

/** Runs `insmod` or `rmmod`, and returns the reason for losing `load` if it fails. */
async function command(
  tester: KfetchTester,
  name: 'insmod' | 'rmmod',
  step: () => Promise<void>,
): Promise<string | undefined> {
  try {
    const result = await tester.runStep(`during ${name}`, step);
    return result ? `expected ${name} to succeed, but ${result.outcome}` : undefined;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const [message = '', ...evidence] = error.message.split('\n');
    tester.card.report({ kind: 'load', message, evidence });
    if (name === 'insmod') await tester.reportLeaks('After its init failed,');
    return `expected ${name} to succeed, but ${message}`;
  }
}

/** Gives whether the module is loaded and has its node. */
export async function load(tester: KfetchTester): Promise<boolean> {
  const { guest, module, card } = tester;
  const nodesBefore = await guest.run(listFolder('/dev'));
  const fault = await command(tester, 'insmod', async () => {
    await guest.load(module);
    await tester.saveCheckpoint();
  });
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
  const cure =
    added.length > 0 && (isMeantAsKfetch(module) || added.some(isLikeKfetch))
      ? RENAME_NODE
      : isMeantAsKfetch(module)
        ? CREATE_NODE
        : 'check grades kfetch drivers only; try any other module in the dashboard, or with run --exec';
  card.lose(
    'node',
    `expected the character device ${KFETCH_PATH} after insmod, but saw ${seen}. ${cure}`,
  );
  await gradeUnload(tester);
  card.loseTheRest(`there is no ${KFETCH_PATH}`);
  return false;
}

/** Removes the module and reports its leaks. Returns the reason for losing `load` if that fails. */
export async function unload(tester: KfetchTester): Promise<string | undefined> {
  const { guest, module } = tester;
  const fault = await command(tester, 'rmmod', () => guest.unload(module.name));
  if (!fault) await tester.reportLeaks('After rmmod');
  return fault;
}

export async function gradeUnload(tester: KfetchTester): Promise<void> {
  const fault = await unload(tester);
  if (fault) tester.card.lose('load', fault);
  else tester.card.award('load', 'insmod and rmmod succeed');
}
