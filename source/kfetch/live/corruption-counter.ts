import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { sleep } from '../../../kernel/user/system-calls.js';
import { CorruptionDetector } from '../../check/corruption.js';
import { kfetch, type KfetchBlock } from '../client.js';

const QUIET_STEP: Nanoseconds = 0.5e6;
/** A client that is stuck in the driver must not hold up the others. */
const MAX_QUIET_STEPS = 100;
const MAX_SUSPECTS = 1000;
/** With more shapes than this, the driver's text changes by itself and cannot be judged. */
const MAX_SHAPES = 256;

/**
 * Counts the corrupt blocks of clients as they run. A read that overlaps no other shows what a sound
 * block is. Any other block is only a suspect, since the mask or the hostname may have changed: the
 * clients then let one read run alone, and a suspect that is still like no sound block counts.
 */
export class CorruptionCounter {
  count = 0;
  private readonly detector = new CorruptionDetector();
  private shapes = 0;
  private suspects: string[] = [];
  private begun = 0;
  private running = 0;
  /** The device's mask, those that it has had since the last lone read, and those read alone. */
  private mask: number | undefined;
  private readonly recentMasks = new Set<number | undefined>();
  private readonly knownMasks = new Set<number | undefined>();

  /** No block is judged while clients that do not go through this counter may be running. */
  constructor(private readonly hasOtherClients: () => boolean = () => false) {}

  /** Runs the course's client, and judges its block. */
  *client(mask?: number): Program<KfetchBlock> {
    // A new mask is the answer to a key, so it never waits.
    for (let steps = mask === undefined ? MAX_QUIET_STEPS : 0; steps > 0; steps--) {
      if (this.suspects.length === 0 || this.running === 0) break;
      yield* sleep(QUIET_STEP);
    }
    this.recentMasks.add((this.mask = mask ?? this.mask));
    const turn = ++this.begun;
    const startedAlone = this.running++ === 0;
    try {
      const block = yield* kfetch(mask);
      if (this.hasOtherClients()) this.suspects = [];
      else if (startedAlone && turn === this.begun) this.learn(block.text);
      else this.suspect(block.text);
      return block;
    } finally {
      this.running--;
    }
  }

  private suspect(text: string): void {
    const hasRoom = this.suspects.length < MAX_SUSPECTS && this.shapes < MAX_SHAPES;
    if (hasRoom && this.detector.isCorrupt(text)) this.suspects.push(text);
  }

  private learn(text: string): void {
    if (this.shapes < MAX_SHAPES && this.detector.isCorrupt(text)) {
      this.detector.addSample(text);
      this.shapes++;
    }
    this.knownMasks.add(this.mask);
    // A mask that came and went unseen may explain a suspect.
    if ([...this.recentMasks].every((mask) => this.knownMasks.has(mask))) {
      this.count += this.suspects.filter((suspect) => this.detector.isCorrupt(suspect)).length;
    }
    this.recentMasks.clear();
    this.suspects = [];
  }
}
