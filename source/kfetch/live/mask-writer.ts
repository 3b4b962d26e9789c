import { filterControls } from '../../text/control-filter.js';
import { FULL_MASK, KFETCH_FIELDS } from '../device.js';
import type { KfetchClients } from './clients.js';
import type { ExerciseStore, Reading } from './state.js';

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
  /** Until the user chooses a mask, none is written, so the driver's default shows. */
  private chosen: number | undefined;
  /** Whether the device has yet to answer the last choice. */
  private isPending = false;
  /** The last mask that the device took. */
  private written = FULL_MASK;
  /** The fields that the last block showed. */
  private fields: number | undefined;
  private queue = Promise.resolve();

  constructor(
    private readonly store: ExerciseStore,
    private readonly clients: () => KfetchClients | undefined,
  ) {}

  choose(mask: number): void {
    this.chosen = mask;
    this.isPending = true;
    this.store.set({ mask }, MASK_DELAY_MS);
    this.queue = this.queue.then(() => (this.chosen === mask ? this.write() : undefined));
  }

  /** Gives a driver that was just loaded the user's mask, and reads it. */
  restore(): Promise<void> {
    this.written = FULL_MASK;
    this.isPending = true;
    return this.writePending();
  }

  /** Writes the last choice, unless a device has had it. There may have been none when it was made. */
  writePending(): Promise<void> {
    return (this.queue = this.queue.then(() => (this.isPending ? this.write() : undefined)));
  }

  /** The device cannot be asked for its mask, so a mask from the user's own program is inferred. */
  inferFrom(reading: Reading): void {
    const fields = fieldsIn(reading);
    if (fields === undefined || fields === this.fields) return;
    this.fields = this.written = this.chosen = fields;
    this.store.set({ mask: fields });
  }

  private async write(): Promise<void> {
    const mask = this.chosen;
    await this.clients()?.fetch(mask, ({ reading, maskError }) => {
      // An answer shows that the device is there.
      this.store.set({ isKfetch: true, missingNode: undefined });
      if (!maskError) this.written = mask ?? this.written;
      this.fields = fieldsIn(reading) ?? this.fields;
      // The bar shows what the device holds. The user's choice is kept for the next driver.
      this.isPending = this.chosen !== mask;
      const shown = this.isPending ? {} : { mask: this.written };
      this.store.set({ ...shown, ...(reading && { reading }), maskError });
    });
  }
}
