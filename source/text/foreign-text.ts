/** Text from a guest, a compiler or a file name, made safe to lay out. */
import { type Attribute, colourSettings, filterControls, SGR } from './control-filter.js';
import { type Line, lineWidth, plainText, type Span } from './line.js';

const LONGEST_QUOTE = 72;

/** Quotes a driver's text for use in a sentence, and shortens it if it is long. */
export function quote(text: string): string {
  return `"${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 1)}…` : text}"`;
}

const TAB_WIDTH = 8;

/** Keeps colours, expands tabs and drops every other control code. */
export function foreignLines(text: string, baseStyle?: string): Line[] {
  let attributes: Partial<Record<Attribute, string>> = {};
  return filterControls(text, true)
    .split('\n')
    .map((row) => {
      const line: Span[] = [];
      /** The first span after the last tab, which ended at a tab stop. */
      let atStop = 0;
      for (const [index, piece] of row.split(SGR).entries()) {
        if (index % 2 === 1) {
          for (const { attribute, code } of colourSettings(piece)) {
            attributes = attribute === 'reset' ? {} : { ...attributes, [attribute]: code };
          }
          continue;
        }
        const style = Object.values(attributes).join(';') || baseStyle;
        for (const run of piece.split(/(\t)/).filter(Boolean)) {
          if (run === '\t') {
            const spaces = TAB_WIDTH - (lineWidth(line.slice(atStop)) % TAB_WIDTH);
            atStop = line.push({ text: ' '.repeat(spaces), style });
          } else line.push({ text: run, style });
        }
      }
      return line;
    });
}

/** Returns the text as one line, without colours. */
export function foreignName(text: string): string {
  return foreignLines(text).map(plainText).join(' ');
}
