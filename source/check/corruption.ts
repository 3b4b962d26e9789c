import { filterControls } from '../text/control-filter.js';

/** The text without what may differ between two correct reads: figures, their padding and plurals. */
export const shapeOf = (text: string): string =>
  text.replace(/[ \t]*\d+[ \t]*/g, '#').replace(/(?<=min|minute)s/gi, '');

/**
 * Recognises a block, which is the output of one read, that is cut off or mixed with another. It compares
 * with what the same driver gives a client that has the device to itself, so every layout is accepted,
 * and a wrong value is not corruption.
 */
export class CorruptionDetector {
  /** One correct block for each shape. */
  private readonly samples = new Map<string, string>();

  /** `samples` were each read while no other client was using the device. */
  constructor(samples: Iterable<string> = []) {
    for (const sample of samples) this.addSample(sample);
  }

  addSample(sample: string): void {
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
