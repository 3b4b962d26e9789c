/** Puts what a search saw into words. */
import { placeOf } from '../../../kernel/guest/fault.js';
import { type Finding, findingOfFault } from '../finding.js';
import { type Access, type Race, variableOf } from './races.js';
import { stepsToFailure, type Trial } from './runner.js';
import { interruptedSteps } from './schedule.js';
import { sideBySide } from './side-by-side.js';
import { quoteSteps, timeline } from './timeline.js';
import { clientName } from './workload.js';

export type TokenOf = (trial: Trial) => string;

const MOST_RACES = 8;
const IF_SHARED = 'When processes share one descriptor';

function describeAccess({ site, action, locks }: Access): string {
  const holding =
    locks.length > 0 ? `holding ${[...new Set(locks)].join(' and ')}` : 'with no lock';
  return `${placeOf(site!)} ${action}s it ${holding}`;
}

const describeRace = (race: Race): string =>
  `nothing orders two clients' use of ${variableOf(race)}: ${race.map(describeAccess).join(', and ')}`;

const sentence = (...clauses: (string | false | undefined)[]): string =>
  `${clauses.filter(Boolean).join(', ')}.`.replace(/^./, (letter) => letter.toUpperCase());

/** A race between a read and a write, on two lines, says more than one line racing with itself. */
function clearest(races: readonly Race[]): Race | undefined {
  const clarity = ([a, b]: Race): number =>
    Number(a.action !== b.action) + Number(a.site?.at?.line !== b.site?.at?.line);
  return races.toSorted((a, b) => clarity(b) - clarity(a))[0];
}

/** The race that a switch fell into, if it fell into one. */
function raceToBlame(trial: Trial): Race | undefined {
  const interrupted = interruptedSteps(trial.steps);
  const wasInterrupted = (access: Access): boolean =>
    interrupted.some(
      ({ client, subject, site }) =>
        client === access.client &&
        subject === access.subject &&
        site?.at?.line === access.site?.at?.line,
    );
  return clearest(trial.races.filter((race) => race.some(wasInterrupted))) ?? clearest(trial.races);
}

function failureFinding(trial: Trial, race: Race | undefined): Finding {
  const { fault, corruption, scenario } = trial;
  if (fault) {
    const finding = findingOfFault(fault);
    const evidence = [...(finding.evidence ?? []), '', ...timeline(trial)];
    if (!scenario.isShared) return { ...finding, evidence };
    return { ...finding, kind: 'warning', message: `${IF_SHARED}: ${finding.message}`, evidence };
  }
  const { client, text, expected } = corruption!;
  const got = `client ${clientName(client)} read ${text ? 'a corrupt block' : 'no text'}`;
  const [interrupted] = interruptedSteps(stepsToFailure(trial));
  const otherwise = interrupted
    ? 'no accesses race, but another client got in between steps that belong together'
    : 'no accesses race, but another client opened or closed the device in the meantime';
  const cause = race ? describeRace(race) : otherwise;
  return {
    kind: scenario.isShared ? 'data-race' : 'corrupt-output',
    message: `${sentence(scenario.isShared && IF_SHARED, got)} ${sentence(cause)}`,
    at: (race?.[0] ?? interrupted)?.site?.at,
    evidence: [...sideBySide(text, expected), '', ...timeline(trial)],
  };
}

function raceFinding({ scenario, races }: Trial, variable: string): Finding {
  const race = clearest(races.filter((each) => variableOf(each) === variable))!;
  return {
    kind: 'data-race',
    message: sentence(scenario.isShared && IF_SHARED, describeRace(race)),
    at: race[0].site?.at,
    evidence: quoteSteps(race),
  };
}

function refusalFinding({ steps, refusal }: Trial): Finding {
  const { client, error, afterSteps } = refusal!;
  const own = steps.slice(0, afterSteps).filter((step) => step.client === client);
  const [start, end] = [error.call, 'close'].map((call) =>
    own.findLastIndex(({ site, subject }) => !site && subject.name === call),
  );
  const inCall = own.slice(start, end).filter(({ site }) => site?.at);
  return {
    kind: 'busy',
    message: `When clients come together, ${error.call} fails with ${error.code ?? error.errno}, and the client prints an error instead of its block. That costs no points; waiting for a mutex would make them take turns.`,
    at: (inCall.findLast(({ action }) => action === 'try') ?? inCall.at(-1))?.site?.at,
  };
}

/** The trials of a search that are worth telling. */
interface NotableTrials {
  readonly failure?: Trial;
  /** One for each variable that races. The race behind a corrupt block is told with that block. */
  readonly racy: ReadonlyMap<string, Trial>;
  readonly refused?: Trial;
}

export function findingsOf({ failure, racy, refused }: NotableTrials, tokenOf: TokenOf): Finding[] {
  const blamed = failure?.corruption && raceToBlame(failure);
  const advice = [...racy]
    .filter(([variable]) => !blamed || variable !== variableOf(blamed))
    .slice(0, MOST_RACES)
    .map(([variable, trial]) => ({ ...raceFinding(trial, variable), replay: tokenOf(trial) }));
  if (refused) advice.push({ ...refusalFinding(refused), replay: tokenOf(refused) });
  if (!failure) return advice;
  return [{ ...failureFinding(failure, blamed), replay: tokenOf(failure) }, ...advice];
}
