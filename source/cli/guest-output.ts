import { ControlFilter } from '../text/control-filter.js';
import { wantsColour } from '../text/styles.js';

/** One of our own streams, as a guest may write to it: of its control codes only colours pass. */
export class GuestOutput {
  private readonly filter = new ControlFilter(wantsColour());

  constructor(private readonly stream: NodeJS.WriteStream) {
    // A guest cannot wait for a slow reader, so we do; endless output would fill our memory.
    const { _handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
    _handle?.setBlocking?.(true);
  }

  readonly write = (bytes: Uint8Array): void => {
    this.stream.write(this.filter.push(bytes));
  };

  end(): void {
    const rest = this.filter.end();
    if (rest) this.stream.write(rest);
  }
}
