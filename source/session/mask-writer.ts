import { FULL_MASK } from '../../kernel/kfetch-device.js';
import type { LiveGuest } from './live-guest.js';
import type { Publisher } from './publisher.js';

/** A new mask waits this long for the text that it selects, so that both show in one frame. */
const MASK_DELAY_MS = 16;

/** Keeps the device's mask at the user's choice. Writes go one at a time, so the last key wins. */
export class MaskWriter {
  /** Until the user chooses, the driver's own first mask stands. */
  #chosen: number | undefined;
  /** The last mask that the device took. */
  #written = FULL_MASK;
  #queue = Promise.resolve();

  constructor(
    private readonly publisher: Publisher,
    private readonly liveGuest: () => LiveGuest | undefined,
  ) {}

  choose(mask: number): void {
    this.#chosen = mask;
    this.publisher.set({ mask }, MASK_DELAY_MS);
    this.#queue = this.#queue.then(() => (this.#chosen === mask ? this.#write() : undefined));
  }

  /** Gives a driver that was just loaded the user's mask, and reads it. */
  restore(): Promise<void> {
    this.#written = FULL_MASK;
    return (this.#queue = this.#queue.then(() => this.#write()));
  }

  async #write(): Promise<void> {
    const mask = this.#chosen;
    await this.liveGuest()?.fetch(mask, ({ reading, maskError }) => {
      if (!maskError) this.#written = mask ?? this.#written;
      // The bar shows what the device holds. The choice stands for the next driver.
      const shown = this.#chosen === mask ? { mask: this.#written } : {};
      this.publisher.set({ ...shown, ...(reading && { reading }), maskError });
    });
  }
}
