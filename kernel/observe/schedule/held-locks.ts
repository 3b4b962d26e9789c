import type { LockStep, Step } from '../../guest/schedule.js';

/** Who holds which lock, as far as a list of steps has been followed. */
export class HeldLocks {
  private readonly holds: LockStep[] = [];

  /** Returns the hold that a release ends: the client's own, or else another's. */
  follow(step: Step): LockStep | undefined {
    if (step.action === 'take') this.holds.push(step);
    if (step.action !== 'release') return undefined;
    const holds = this.holds.filter(({ subject }) => subject === step.subject);
    const hold = holds.find(({ client }) => client === step.client) ?? holds[0];
    return hold && this.holds.splice(this.holds.indexOf(hold), 1)[0];
  }

  /** Whether a step is sure to wait. Only the kernel knows that of a semaphore. */
  blocks(step: Step): boolean {
    if (step.action !== 'ask' || step.mode === 'counted') return false;
    return this.holds.some(
      ({ subject, mode }) =>
        subject === step.subject && (mode === 'exclusive' || step.mode === 'exclusive'),
    );
  }

  namesHeldBy(client: number): string[] {
    return this.holds.filter((hold) => hold.client === client).map(({ subject }) => subject.name);
  }
}
