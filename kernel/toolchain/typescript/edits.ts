import type { AnyNode, Node } from 'acorn';

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const NOT_LINE_ENDS = /[^\n\r\u2028\u2029]/g;

export const lineOf = (node: Node): number => node.loc!.start.line;

export const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

export function childrenOf(node: AnyNode): AnyNode[] {
  const children: AnyNode[] = [];
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) for (const item of value) if (isNode(item)) children.push(item);
    if (isNode(value)) children.push(value);
  }
  return children;
}

/**
 * Changes to a text that keep everything on its line. Those at one place come out in the order in
 * which they were made, so a walk opens a wrapper before it descends, and closes it afterwards.
 */
export class Edits {
  private readonly edits: Edit[] = [];

  constructor(private readonly source: string) {}

  insert(at: number, text: string): void {
    this.replace(at, at, text);
  }

  replace(start: number, end: number, text: string): void {
    const lineEnds = this.source.slice(start, end).replace(NOT_LINE_ENDS, '');
    this.edits.push({ start, end, text: text + lineEnds });
  }

  /** Takes out the first occurrence of a word, from an offset on. */
  removeWord(word: string, from: number): void {
    const start = this.source.indexOf(word, from);
    this.replace(start, start + word.length, '');
  }

  apply(): string {
    let result = '';
    let done = 0;
    for (const { start, end, text } of this.edits.toSorted(
      (a, b) => a.start - b.start || a.end - b.end,
    )) {
      result += this.source.slice(done, start) + text;
      done = end;
    }
    return result + this.source.slice(done);
  }
}
