import type { CallSite } from '../../kernel/guest/driver.js';
import { type Fault, lineOf } from '../../kernel/guest/fault.js';
import { formatPlace } from './diagnostic-lines.js';
import { foreignLines, foreignName } from './foreign-text.js';
import { fit, type Line, lineWidth, plainText, truncate, wrap } from './line.js';
import { paint } from './styles.js';

/** Minified source can have lines of any length. */
const LONGEST_SOURCE = 160;

interface CallRow {
  readonly place: Line;
  readonly source: string;
  repeats: number;
}

/** Says what went wrong, and then gives a line to each call and to each lock that is in the way. */
export function faultLines(
  {
    message,
    backtrace = [],
    cycle = [],
    related = [],
  }: Pick<Fault, 'message'> & Partial<Omit<Fault, 'kind'>>,
  folder: string,
  width: number,
): Line[] {
  const rows: CallRow[] = [];
  function add({ at }: CallSite, role: string): void {
    const place = [paint.bold(at ? `${formatPlace(at, folder)} ` : ''), foreignName(role)];
    const source = foreignName(at?.text?.trim().replaceAll('\t', ' ') ?? '');
    const last = rows.at(-1);
    if (last && plainText(last.place) === plainText(place)) last.repeats++;
    else rows.push({ place, source, repeats: 1 });
  }
  for (const site of backtrace) add(site, `in ${site.function}`);
  for (const { lock, holder } of cycle) if (holder) add(holder.site, `took ${lock}`);
  for (const { role, site } of related) add(site, role);

  const places = rows.map(({ place, repeats }) => [...place, repeats > 1 ? ` ×${repeats}` : '']);
  const placeWidth = Math.max(...places.map(lineWidth));
  return [
    ...foreignLines(message).flatMap((line) => wrap(line, width, 2)),
    ...rows.map(({ source }, index) => {
      const place = places[index]!;
      const quoted = [
        ...fit(place, placeWidth),
        paint.dim(' │ '),
        ...truncate([source], LONGEST_SOURCE),
      ];
      return truncate(['  ', ...(source ? quoted : place)], width);
    }),
  ];
}

/** Returns a key that is the same for all repeats of a warning, which may differ in their addresses, counts and callers. */
export function warningKey(fault: Fault): string {
  const words = fault.message.replace(/\b(0x[\da-f]+|[\da-f]{8,})\b|\d+/g, '#');
  const at = lineOf(fault);
  return JSON.stringify([words, at?.file, at?.line]);
}

/** Sums up the repeats of a warning that was shown only once. */
export function repeatLines(first: Fault, count: number, folder: string): Line[] {
  const at = lineOf(first);
  const place = at ? ` at ${formatPlace(at, folder)}` : '';
  return foreignLines(`${first.message} (${count} times in all${place})`);
}
