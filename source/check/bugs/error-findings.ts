/** Turns the symptoms of many trials into few findings: one for each line that suffers. */
import { isFatal, lineOf, placeOf } from '../../../kernel/guest/fault.js';
import { shortList } from '../../../kernel/host/user-error.js';
import { type Finding, findingOfFault, findingOfLeak } from '../finding.js';
import { keyOfCall, keyOfSite, type Symptom, type Trial, type Turn } from './error-trial.js';

/** A failure and what came of it. A `sequel` is a fault that comes after a missing device. */
interface Case {
  readonly turn: Turn;
  readonly symptom: Symptom;
  readonly sequel?: Symptom;
}

/** The same in two runs if it is the same mistake. Addresses and sizes may differ. */
function keyOf(symptom: Symptom): string {
  switch (symptom.kind) {
    case 'fault': {
      const site = symptom.fault.backtrace.find(({ at }) => at) ?? symptom.fault.backtrace[0];
      return `${symptom.fault.kind === 'leak' ? 'leak' : 'fault'} ${site && keyOfSite(site)}`;
    }
    case 'leak':
      return `leak ${keyOfSite(symptom.leak.site)}`;
    case 'lock':
      return `lock ${symptom.name}`;
    case 'no device':
      return `no device ${symptom.path}`;
    case 'in use':
      return symptom.kind;
  }
}

const nameOf = ({ call }: Turn): string => `${call.function}() at ${placeOf(call.site)}`;

function describeFailure(turn: Turn): string {
  const { number } = turn;
  return `${nameOf(turn)} fails${number > 1 ? ` after ${number - 1} that worked` : ''}`;
}

function describeMissing(cases: readonly Case[]): Omit<Finding, 'kind'> {
  const paths = new Set(cases.flatMap(({ symptom }) => ('path' in symptom ? symptom.path : [])));
  const turns = cases.map(({ turn }) => turn);
  const names = turns.map(nameOf);
  const failure =
    turns.length === 1
      ? describeFailure(turns[0]!)
      : `${shortList(names.slice(0, -1))} or ${names.at(-1)} fails`;
  return {
    message: `If ${failure}, insmod still succeeds, but ${shortList([...paths])} cannot be opened. Check each result, undo the earlier steps and return the error.`,
    at: turns[0]!.call.site.at,
    evidence: cases.flatMap(({ turn, sequel }) =>
      sequel ? describe({ turn, symptom: sequel }).message : [],
    ),
  };
}

function describe({ turn, symptom }: Case): Omit<Finding, 'kind'> {
  const cause = `If ${describeFailure(turn)}`;
  const { at } = turn.call.site;
  switch (symptom.kind) {
    case 'fault': {
      const { fault, occasion } = symptom;
      const site = fault.backtrace.find((each) => each.at);
      const finding = findingOfFault(fault, occasion);
      const message = `${cause}, the driver goes wrong${site ? ` at ${placeOf(site)}` : ''}. ${finding.message}`;
      return { ...finding, message, at: lineOf(fault) ?? at };
    }
    case 'leak': {
      const { leak, occasion } = symptom;
      const evidence = [`taken in ${leak.site.function}, ${placeOf(leak.site)}`];
      return { ...findingOfLeak(leak, `${cause}, then ${occasion}`), evidence };
    }
    case 'lock':
      return {
        message: `${cause}, the driver returns without releasing ${symptom.name}, which it took at ${placeOf(symptom.site)}.`,
        at: symptom.site.at,
      };
    default:
      return {
        message: `${cause}, the module counts as in use for ever, so rmmod is refused. Each try_module_get() needs its module_put() on this path too.`,
        at,
      };
  }
}

export class ErrorFindings {
  /** The keys of what goes wrong even when no call fails. */
  private readonly ordinary = new Set<string>();
  private readonly trials: Trial[] = [];

  add(trial: Trial): void {
    if (trial.failing) this.trials.push(trial);
    else for (const symptom of trial.symptoms) this.ordinary.add(keyOf(symptom));
  }

  findings(): Finding[] {
    const cases = this.trials.flatMap((trial) => this.casesOf(trial));
    const keepsLock = new Set(
      cases.flatMap(({ turn, symptom }) => (symptom.kind === 'lock' ? keyOfCall(turn.call) : [])),
    );
    // Each group holds the first case of each call that leads to its symptom.
    const groups = new Map<string, Map<string, Case>>();
    for (const each of cases) {
      const { symptom, turn } = each;
      const call = keyOfCall(turn.call);
      const isStall = symptom.kind === 'fault' && symptom.fault.kind === 'deadlock';
      if (isStall && keepsLock.has(call)) continue;
      const key = symptom.kind === 'no device' ? symptom.kind : keyOf(symptom);
      const group = groups.get(key) ?? new Map<string, Case>();
      if (!group.has(call)) groups.set(key, group.set(call, each));
    }
    return [...groups.values()].map((group): Finding => {
      const [first, ...others] = [...group.values()] as [Case, ...Case[]];
      if (first.symptom.kind === 'no device')
        return { ...describeMissing([first, ...others]), kind: 'error-path' };
      const finding = describe(first);
      const names = others.map(({ turn }) => nameOf(turn));
      const also = names.length > 0 ? [`the same if another call fails: ${shortList(names)}`] : [];
      return { ...finding, kind: 'error-path', evidence: [...(finding.evidence ?? []), ...also] };
    });
  }

  /** Leaves out the symptoms that merely follow from an earlier one. */
  private casesOf({ failing, symptoms }: Trial): Case[] {
    const turn = failing!;
    const firstFault = symptoms.find(({ kind }) => kind === 'fault');
    const isNew = (symptom: Symptom): boolean => !this.ordinary.has(keyOf(symptom));
    // A crash may come from memory that an earlier mistake has damaged.
    const isSuspect = (symptom: Symptom): boolean =>
      symptom.kind === 'fault' && isFatal(symptom.fault) && symptom !== firstFault;
    const fresh = symptoms.filter((symptom) => isNew(symptom) && !isSuspect(symptom));
    const [first] = fresh;
    if (!first) return [];
    if (first.kind === 'leak')
      return fresh.flatMap((symptom) => (symptom.kind === 'leak' ? { turn, symptom } : []));
    return [{ turn, symptom: first, sequel: fresh.find(({ kind }) => kind === 'fault') }];
  }
}
