/* eslint-disable no-control-regex -- Control codes are this file's subject. */

/** Control sequences, control strings, other escapes, and lone controls but tab and newline. */
const CONTROL =
  /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]|[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
/** A sequence at the end of a chunk that the next chunk may complete. */
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*)$/;
const LONGEST_SEQUENCE = 4096;

/** Select Graphic Rendition, with its parameters. */
export const SGR = /\x1b\[([\d;]*)m/;
export const RESET = '\x1b[0m';

const EXTENDED_COLOUR_LENGTH: Readonly<Record<number, number>> = { 5: 3, 2: 5 };

export type Attribute = 'reset' | 'weight' | 'foreground' | 'background';

function attributeOf(code: number): Attribute | undefined {
  if (code === 0) return 'reset';
  if (code === 1 || code === 2 || code === 22) return 'weight';
  if ((code >= 30 && code <= 39) || (code >= 90 && code <= 97)) return 'foreground';
  if ((code >= 40 && code <= 49) || (code >= 100 && code <= 107)) return 'background';
  return undefined;
}

/** The settings of an SGR sequence that choose a colour. Bold and faint count: they shade one. */
export function colourSettings(parameters: string): { attribute: Attribute; code: string }[] {
  const parts = parameters.split(';');
  const settings = [];
  while (parts.length > 0) {
    const code = Number(parts[0]);
    const isExtended = code === 38 || code === 48 || code === 58;
    const length = isExtended ? (EXTENDED_COLOUR_LENGTH[Number(parts[1])] ?? Infinity) : 1;
    const taken = parts.splice(0, length);
    const attribute = attributeOf(code);
    if (attribute && taken.length === length && taken.every((part) => Number(part) <= 255)) {
      settings.push({ attribute, code: taken.map((part) => part.slice(-3)).join(';') });
    }
  }
  return settings;
}

/** Removes every control code but tab, newline and, if wanted, colours. */
export function filterControls(text: string, keepColours: boolean): string {
  return text.replace(CONTROL, (control) => {
    const parameters = keepColours ? SGR.exec(control)?.[1] : undefined;
    const settings = parameters === undefined ? [] : colourSettings(parameters);
    return settings.length > 0 ? `\x1b[${settings.map(({ code }) => code).join(';')}m` : '';
  });
}

/** `filterControls` for bytes that come in chunks, which may end within a character or a sequence. */
export class ControlFilter {
  private readonly decoder = new TextDecoder();
  private held = '';
  private coloured = false;

  constructor(private readonly keepColours: boolean) {}

  push(bytes: Uint8Array): string {
    const text = this.held + this.decoder.decode(bytes, { stream: true });
    this.held = UNFINISHED.exec(text.slice(-LONGEST_SEQUENCE))?.[0] ?? '';
    const filtered = filterControls(
      text.slice(0, text.length - this.held.length),
      this.keepColours,
    );
    const lastSequence = filtered.lastIndexOf('\x1b');
    if (lastSequence >= 0) this.coloured = !/^\x1b\[0*m/.test(filtered.slice(lastSequence));
    return filtered;
  }

  /** Ends a colour that the guest left on. */
  end(): string {
    return this.decoder.decode() + (this.coloured ? RESET : '');
  }
}
