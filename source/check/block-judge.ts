import { filterControls } from '../text/control-filter.js';

/** What two sound blocks of one mask share: all but their figures, padding and plurals. */
export const shapeOf = (text: string): string =>
  text.replace(/[ \t]*\d+[ \t]*/g, '#').replace(/(?<=min|minute)s/gi, '');

/**
 * Tells corrupt blocks from whole ones. The measure is what the same driver gives a client that has
 * the device to itself, so every layout is accepted, and a wrong value or logo is not corruption.
 */
export class BlockJudge {
  /** A sound block of each shape. */
  private readonly samples = new Map<string, string>();

  /** `samples` were each read with no other client about. */
  constructor(samples: Iterable<string> = []) {
    for (const sample of samples) this.learn(sample);
  }

  learn(sample: string): void {
    this.samples.set(shapeOf(sample), sample);
  }

  /** Whether it is none of the samples. Those must cover every mask that the device may have had. */
  isCorrupt(text: string): boolean {
    return !this.samples.has(shapeOf(text));
  }

  /** Whether it is a sample from some point on, which may be its start or its end. */
  endsSample(text: string): boolean {
    return [...this.samples.keys()].some((shape) => shape.endsWith(shapeOf(text).trimStart()));
  }

  /** The sample that a corrupt block was most likely meant to be. */
  nearest(text: string): string | undefined {
    const shapesOf = (block: string): string[] =>
      filterControls(block, false).trimEnd().split('\n').map(shapeOf);
    const shapes = new Set(shapesOf(text));
    const likeness = (sample: string): number =>
      shapesOf(sample).filter((shape) => shapes.has(shape)).length;
    return [...this.samples.values()].sort((a, b) => likeness(b) - likeness(a))[0];
  }
}
