import { type Finding, isError } from './finding.js';
import type { Item } from './verdict.js';

/** The same fault occurs many times with other process ids and counts, so its line identifies it. */
const identityOf = ({ kind, at, message }: Finding): string =>
  `${kind} ${at ? `${at.file}:${at.line}` : message.replace(/\d+| \(.*/g, '')}`;

/** Gathers points and findings. The first reason given for losing an item is the one kept. */
export class Scorecard<Id extends string = string> {
  private readonly earned = new Map<Id, string>();
  private readonly lost = new Map<Id, string>();
  private readonly reported = new Map<string, Finding>();
  private untried = 'not tried';

  /** The rubric gives the points of each item, in the order shown. */
  constructor(private readonly rubric: Readonly<Record<Id, number>>) {}

  /** An item that has been lost stays lost. */
  award(id: Id, detail: string): void {
    this.earned.set(id, detail);
  }

  lose(id: Id, detail: string): void {
    if (!this.lost.has(id)) this.lost.set(id, detail);
  }

  /** Gives the reason for each item that ends up neither earned nor lost. */
  loseTheRest(reason: string): void {
    this.untried = `not tried: ${reason}`;
  }

  hasLost(id: Id): boolean {
    return this.lost.has(id);
  }

  /** The first report of a fault is kept, unless only a later one has evidence. */
  report(finding: Finding): void {
    const identity = identityOf(finding);
    const known = this.reported.get(identity);
    if (!known || (!known.evidence && finding.evidence)) this.reported.set(identity, finding);
  }

  get items(): Item[] {
    return (Object.keys(this.rubric) as Id[]).map((id) => {
      const max = this.rubric[id];
      const points = this.earned.has(id) && !this.hasLost(id) ? max : 0;
      return {
        id,
        points,
        max,
        detail: this.lost.get(id) ?? this.earned.get(id) ?? this.untried,
      };
    });
  }

  /** Errors come first. Make runs beside the other steps, so its finding is put on top to keep the order fixed. */
  get findings(): Finding[] {
    const rank = (finding: Finding): number =>
      finding.kind === 'build' ? 0 : isError(finding) ? 1 : 2;
    return [...this.reported.values()].sort((a, b) => rank(a) - rank(b));
  }
}
