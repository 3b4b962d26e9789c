import type { MemoryStep } from '../../guest/schedule.js';
import { nextCut } from '../../observe/schedule/step-source.js';

interface AccessRun {
  step: MemoryStep;
  bytes: number;
  /** The count of bytes at which the next step begins. */
  cut: number;
}

/** Joins accesses into steps, so that a copy is a few steps and not one for each byte. */
export class AccessRuns {
  /** The open runs, by their origin: an instruction of the driver, or its call of a kernel function. */
  private readonly runs = new Map<number | object, AccessRun[]>();

  /** A run must not reach across a step that orders accesses. */
  endAll(): void {
    this.runs.clear();
  }

  /**
   * Whether an access is part of an earlier step, which then grows. If not, it begins one. An
   * instruction's run goes on only at the next address, so that a loop that polls keeps taking steps.
   */
  absorb(origin: number | object, access: MemoryStep): boolean {
    const { subject, action, start, end } = access;
    const runs = this.runs.get(origin) ?? [];
    const run = runs.find(({ step }) => step.subject === subject && step.action === action);
    if (!run || (typeof origin === 'number' && run.step.end !== start)) {
      const fresh = { step: access, bytes: end - start, cut: nextCut(0) };
      this.runs.set(origin, [...runs.filter((other) => other !== run), fresh]);
      return false;
    }
    const isCut = run.bytes >= run.cut;
    if (isCut) [run.step, run.cut] = [access, nextCut(run.bytes)];
    run.bytes += end - start;
    run.step.start = Math.min(run.step.start, start);
    run.step.end = Math.max(run.step.end, end);
    return !isCut;
  }
}
