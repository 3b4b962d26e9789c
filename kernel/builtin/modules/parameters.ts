/** Module parameters, read and shown as Linux does. */
import type { Pointer } from '../../drivers/api/memory.js';
import type { ParameterTypes } from '../../drivers/api/module.js';
import { fail } from '../work.js';

const LONGEST_STRING = 1024;

/** Linux's `kstrtobool`. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^([yt1]|on)/i.test(text)) return true;
  return /^([nf0]|of)/i.test(text) ? false : undefined;
}

/** Decimal, hexadecimal after `0x`, or octal after `0`. */
function parseInteger(text: string | undefined, least: number, most: number): number {
  const [, sign, digits = fail('EINVAL')] =
    /^([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text ?? '') ?? [];
  if (sign === '-' && least === 0) fail('EINVAL');
  const magnitude = Number(digits.replace(/^0(?=\d)/, '0o'));
  const value = sign === '-' ? 0 - magnitude : magnitude;
  return value >= least && value <= most ? value : fail('ERANGE');
}

/** The text is missing for a name without `=`. */
export const PARSERS: { [Type in keyof ParameterTypes]: (text?: string) => ParameterTypes[Type] } =
  {
    int: (text) => parseInteger(text, -(2 ** 31), 2 ** 31 - 1),
    uint: (text) => parseInteger(text, 0, 2 ** 32 - 1),
    bool: (text = '1') => parseBoolean(text) ?? fail('EINVAL'),
    charp: (text = fail('EINVAL')) => (text.length > LONGEST_STRING ? fail('ENOSPC') : text),
  };

export class Parameter {
  constructor(
    private readonly variable: Pointer<unknown>,
    private readonly type: keyof ParameterTypes,
    readonly permissions: number,
  ) {}

  set(text?: string): void {
    this.variable.value = PARSERS[this.type](text);
  }

  show(): string {
    const { value } = this.variable;
    if (this.type === 'bool') return value ? 'Y' : 'N';
    return typeof value === 'string' || typeof value === 'number' ? String(value) : '(null)';
  }
}

/** Cuts `a=1 b="x y" c` into names and values. In a name, `-` and `_` are the same. */
export function splitParameters(line: string): { name: string; text?: string }[] {
  return (line.match(/(?:"[^"]*"?|[^\s"])+/g) ?? []).map((word) => {
    const [, name = '', text] = /^"?([^=]*?)(?:="?(.*?))?"?$/s.exec(word)!;
    return { name: name.replaceAll('-', '_'), text };
  });
}
