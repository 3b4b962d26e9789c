import type { Progress } from '../../host/progress.js';

/** Where each phase starts and ends, as a share of the time of a whole set-up. */
const PHASES = {
  fetch: [0, 0.04],
  unpack: [0.04, 0.09],
  configure: [0.09, 0.12],
  compile: [0.12, 0.97],
  link: [0.97, 1],
} as const;

type Phase = keyof typeof PHASES;

/**
 * Tells how much of a phase is done, from 0 to 1. `kernelSize` is given once it is known: how many
 * times the default kernel's files there are to compile.
 */
type PhaseReporter = (phase: Phase, step: string, share: number, kernelSize?: number) => void;

/** What every step of a set-up is given. */
export interface SetupJob {
  readonly signal: AbortSignal;
  readonly report: PhaseReporter;
}

/** The first guess counts for as much as this share of measured work. */
const WEIGHT_OF_GUESS = 0.15;

/** The usual time of a set-up, in seconds. */
export function usualSeconds(cores: number): number {
  return 30 + 340 / cores;
}

/** Turns reports of phases into progress that never goes back, with an estimate of the time left. */
export function setupProgress(
  onProgress: ((progress: Progress) => void) | undefined,
  cores: number,
  now: () => number = () => performance.now(),
): PhaseReporter {
  const start = now();
  let fraction = 0;
  let size = 1;
  /** The work up to a point of the bar, in set-ups of the default kernel. */
  const workAt = (point: number): number =>
    point + (size - 1) * Math.max(0, point - PHASES.compile[0]);
  return (phase, step, share, kernelSize = size) => {
    size = kernelSize;
    const [from, to] = PHASES[phase];
    fraction = Math.max(fraction, from + (to - from) * Math.min(1, share));
    const elapsed = (now() - start) / 1000;
    const done = workAt(fraction);
    const pace = (elapsed + usualSeconds(cores) * WEIGHT_OF_GUESS) / (done + WEIGHT_OF_GUESS);
    onProgress?.({ step, fraction, secondsLeft: Math.round(pace * (workAt(1) - done)) });
  };
}
