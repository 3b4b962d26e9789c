import type { FormatArgument } from '../../drivers/api/printk.js';
import type { DriverCall } from '../modules/driver-call.js';
import { bytesPassed, untilZero } from './kernel-buffer.js';
import { string, wrongArgument } from './kernel-calls.js';

const CONVERSION = /%([-+ 0#]*)(\d+|\*)?(?:\.(\d+|\*))?(hh?|ll?|z)?([diuxXocs%])/g;
const RADIXES: Readonly<Record<string, number>> = { x: 16, X: 16, o: 8 };
const PREFIXES: Readonly<Record<string, string>> = { x: '0x', X: '0X', o: '0' };
const WIDEST = 4096;

/** Text is worked on a byte a character, since widths count bytes. */
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

function textOf(call: DriverCall, value: FormatArgument): string {
  return ArrayBuffer.isView(value)
    ? untilZero(bytesPassed(call, value)).toString('latin1')
    : asBytes(String(value));
}

/** As in C, a fraction is cut off. */
function integerOf(value: FormatArgument, conversion: string): bigint {
  if (typeof value === 'bigint' || typeof value === 'boolean') return BigInt(value);
  if (typeof value === 'number' && Number.isFinite(value)) return BigInt(Math.trunc(value));
  return wrongArgument(`a number for %${conversion}`, value);
}

/** The sign or prefix, and the digits. */
function prefixAndDigits(
  given: bigint,
  conversion: string,
  flags: string,
  isLong: boolean,
): [string, string] {
  const isSigned = 'di'.includes(conversion);
  const value = isSigned || given >= 0n ? given : BigInt.asUintN(isLong ? 64 : 32, given);
  const digits = (value < 0n ? -value : value).toString(RADIXES[conversion] ?? 10);
  const positive = [...'+ '].find((flag) => isSigned && flags.includes(flag)) ?? '';
  const prefix = (flags.includes('#') && PREFIXES[conversion]) || (value < 0n ? '-' : positive);
  return [prefix, conversion === 'X' ? digits.toUpperCase() : digits];
}

/** C's `sprintf`. A conversion without an argument stays as it is, so any text may be a format. */
export function format(
  call: DriverCall,
  template: string,
  args: readonly FormatArgument[],
): Buffer {
  const rest = [...args];
  const amount = (given?: string): number | undefined => {
    if (given === undefined) return undefined;
    return Math.min(Number(given === '*' ? integerOf(rest.shift()!, '*') : given), WIDEST);
  };
  const text = asBytes(string(template, 'the format')).replace(
    CONVERSION,
    (
      whole,
      flags: string,
      widthText?: string,
      precisionText?: string,
      size = '',
      conversion = '',
    ) => {
      if (conversion === '%') return whole === '%%' ? '%' : whole;
      if (rest.length === 0) return whole;
      const [width = 0, precision] = [amount(widthText), amount(precisionText)];
      const value = rest.shift()!;
      const isLeft = flags.includes('-') || width < 0;
      const pad = (field: string): string =>
        isLeft ? field.padEnd(Math.min(Math.abs(width), WIDEST)) : field.padStart(width);
      if (conversion === 's') return pad(textOf(call, value).slice(0, precision));
      if (conversion === 'c') {
        return pad(
          typeof value === 'string'
            ? textOf(call, value)
            : String.fromCharCode(Number(integerOf(value, 'c') & 0xffn)),
        );
      }
      const [prefix, digits] = prefixAndDigits(
        integerOf(value, conversion),
        conversion,
        flags,
        /[lz]/.test(size),
      );
      const zeros = flags.includes('0') && !isLeft ? width - prefix.length : 0;
      return pad(prefix + digits.padStart(precision ?? zeros, '0'));
    },
  );
  return Buffer.from(text, 'latin1');
}
