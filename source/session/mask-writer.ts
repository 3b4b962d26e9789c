import { FULL_MASK, KFETCH_FIELDS } from '../kfetch/device.js';
import { filterControls } from '../text/control-filter.js';
import type { LiveGuest } from './live-guest.js';
import type { Publisher } from './publisher.js';
import type { Reading } from './state.js';

/** A new mask waits this long for the text that it selects, so that both show in one frame. */
const MASK_DELAY_MS = 16;

/** The mask of the fields whose labels a block has. */
function fieldsIn(reading: Reading | undefined): number | undefined {
  if (!reading || 'error' in reading) return undefined;
  const text = filterControls(reading.text, false);
  return KFETCH_FIELDS.reduce(
    (mask, { label, bit }) => mask | (text.includes(`${label}:`) ? bit : 0),
    0,
  );
}

/** Keeps the device's mask at the user's choice. Writes go one at a time, so the last key wins. */
export class MaskWriter {
  /** Until the user chooses, the driver's own first mask stands. */
  private chosen: number | undefined;
  /** The last mask that the device took. */
  private written = FULL_MASK;
  /** What the last block showed. */
  private fields: number | undefined;
  private queue = Promise.resolve();

  constructor(
    private readonly publisher: Publisher,
    private readonly liveGuest: () => LiveGuest | undefined,
  ) {}

  choose(mask: number): void {
    this.chosen = mask;
    this.publisher.set({ mask }, MASK_DELAY_MS);
    this.queue = this.queue.then(() => (this.chosen === mask ? this.write() : undefined));
  }

  /** Gives a driver that was just loaded the user's mask, and reads it. */
  restore(): Promise<void> {
    this.written = FULL_MASK;
    return (this.queue = this.queue.then(() => this.write()));
  }

  /** The device cannot be asked for its mask, so one that the user's own program wrote is told by its fields. */
  follow(reading: Reading): void {
    const fields = fieldsIn(reading);
    if (fields === undefined || fields === this.fields) return;
    this.fields = this.written = this.chosen = fields;
    this.publisher.set({ mask: fields });
  }

  private async write(): Promise<void> {
    const mask = this.chosen;
    await this.liveGuest()?.fetch(mask, ({ reading, maskError }) => {
      if (!maskError) this.written = mask ?? this.written;
      this.fields = fieldsIn(reading) ?? this.fields;
      // The bar shows what the device holds. The choice stands for the next driver.
      const shown = this.chosen === mask ? { mask: this.written } : {};
      this.publisher.set({ ...shown, ...(reading && { reading }), maskError });
    });
  }
}
