/** Puts what a search saw into words. */
import { placeOf } from '../../../kernel/guest/fault.js';
import { type Finding, findingOfFault } from '../finding.js';
import { type Access, type Race, variableOf } from './races.js';
import { type Notice, stepsToFailure, type Trial } from './runner.js';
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

function describeRace(race: Race, { actors }: Trial): string {
  const [a, b] = race.map(({ client }) => actors[client]?.callback);
  const users = a === b ? `${a} and a second one` : `${a ?? 'a client'} and ${b ?? 'a client'}`;
  const use =
    (a ?? b)
      ? `the use of ${variableOf(race)} by ${users}`
      : `two clients' use of ${variableOf(race)}`;
  return `nothing orders ${use}: ${race.map(describeAccess).join(', and ')}`;
}

/** The same for any two accesses of these two lines. */
export const linesOf = (race: Race): string =>
  race
    .map(({ site }) => placeOf(site!))
    .sort()
    .join(' ');

/** With no corrupt block to explain, two lines say more than one, and a lost change more than a stale read. */
export const clarityOf = ([a, b]: Race): number =>
  2 * Number(placeOf(a.site!) !== placeOf(b.site!)) +
  Number(a.action !== 'read' && b.action !== 'read');

const sentence = (...clauses: (string | false | undefined)[]): string =>
  `${clauses.filter(Boolean).join(', ')}.`.replace(/^./, (letter) => letter.toUpperCase());

/** A race between a read and a write, on two lines, says more than one line racing with itself. */
const clarityForBlocks = ([a, b]: Race): number =>
  Number(a.action !== b.action) + Number(a.site?.at?.line !== b.site?.at?.line);

function clearest(races: readonly Race[], { suspects }: Trial): Race | undefined {
  const clarity = suspects ? clarityOf : clarityForBlocks;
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
  const interruptedRaces = trial.races.filter((race) => race.some(wasInterrupted));
  return clearest(interruptedRaces, trial) ?? clearest(trial.races, trial);
}

function failureFinding(trial: Trial, race: Race | undefined): Finding {
  const { fault, corruption, scenario } = trial;
  if (fault) {
    const finding = findingOfFault(fault);
    const rows = timeline(trial);
    const evidence = [...(finding.evidence ?? []), ...(rows.length > 0 ? ['', ...rows] : [])];
    if (!scenario.isShared) return { ...finding, evidence };
    return { ...finding, kind: 'warning', message: `${IF_SHARED}: ${finding.message}`, evidence };
  }
  const { client, text, expected } = corruption!;
  const got = `client ${clientName(client)} read ${text ? 'a corrupt block' : 'no text'}`;
  const [interrupted] = interruptedSteps(stepsToFailure(trial));
  const otherwise = interrupted
    ? 'no accesses race, but another client got in between steps that belong together'
    : 'no accesses race, but another client opened or closed the device in the meantime';
  const cause = race ? describeRace(race, trial) : otherwise;
  return {
    kind: scenario.isShared ? 'data-race' : 'corrupt-output',
    message: `${sentence(scenario.isShared && IF_SHARED, got)} ${sentence(cause)}`,
    at: (race?.[0] ?? interrupted)?.site?.at,
    evidence: [...sideBySide(text, expected), '', ...timeline(trial)],
  };
}

function raceFinding(trial: Trial, race: Race): Finding {
  return {
    kind: 'data-race',
    message: sentence(trial.scenario.isShared && IF_SHARED, describeRace(race, trial)),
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
  /** One that ends at a memory error. */
  readonly damaged?: Trial;
  /** One for each variable that races. The race behind a corrupt block is told with that block. */
  readonly racy: ReadonlyMap<string, Trial>;
  readonly refused?: Trial;
}

/** Where two lines race on several variables of any driver, as on a list's links, one is told. */
function raceFindings(
  racy: NotableTrials['racy'],
  blamed: Race | undefined,
  tokenOf: TokenOf,
): Finding[] {
  const findings = new Map<string, Finding>();
  for (const [variable, trial] of racy) {
    const race = clearest(
      trial.races.filter((each) => variableOf(each) === variable),
      trial,
    )!;
    const key = trial.suspects ? linesOf(race) : variable;
    if (findings.has(key) || (blamed && variable === variableOf(blamed))) continue;
    findings.set(key, { ...raceFinding(trial, race), replay: tokenOf(trial) });
  }
  return [...findings.values()].slice(0, MOST_RACES);
}

export function findingsOf(
  { failure, damaged, racy, refused }: NotableTrials,
  tokenOf: TokenOf,
): Finding[] {
  const blamed = failure?.corruption && raceToBlame(failure);
  const failures = [damaged, failure].flatMap((trial) =>
    trial ? { ...failureFinding(trial, blamed), replay: tokenOf(trial) } : [],
  );
  const refusals = refused ? [{ ...refusalFinding(refused), replay: tokenOf(refused) }] : [];
  return [...failures, ...raceFindings(racy, blamed, tokenOf), ...refusals];
}

export function noticeFinding({ fault, trial }: Notice, tokenOf?: TokenOf): Finding {
  const finding = findingOfFault(fault);
  return trial && tokenOf ? { ...finding, replay: tokenOf(trial) } : finding;
}
