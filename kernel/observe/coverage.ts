import type { CallSite } from '../guest/driver.js';
import { placeOf } from '../guest/fault.js';

/** Which of a driver's functions have run. It outlasts restores and reloads, so it sums up a whole check. */
export class Coverage {
  private readonly functions = new Map<string, { site: CallSite; hasRun: boolean }>();

  /** Announces a function of the driver. Call the result whenever it is entered. */
  add(site: CallSite): () => void {
    const key = `${site.function} ${site.at?.file}`;
    const entry = this.functions.get(key) ?? { site, hasRun: false };
    this.functions.set(key, entry);
    return () => void (entry.hasRun = true);
  }

  /** In the order of the source. */
  notRun(): CallSite[] {
    return [...this.functions.values()]
      .flatMap(({ site, hasRun }) => (hasRun ? [] : site))
      .sort((a, b) => placeOf(a).localeCompare(placeOf(b), 'en', { numeric: true }));
  }
}
