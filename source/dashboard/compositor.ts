type Transformer = (line: string, index: number) => string;

/**
 * Stands in for Ink's `Output` in the build. Ink's own parses and restyles every cell of every
 * frame, which takes 15 ms at 80×24 and 50 ms at 200×50. Our blocks never overlap, and their lines
 * are finished, so it is enough to move the cursor to each. Nothing is clipped.
 */
export default class Compositor {
  readonly #rows: string[];

  constructor({ height }: { height: number }) {
    this.#rows = Array<string>(height).fill('');
  }

  write(
    x: number,
    y: number,
    text: string,
    { transformers }: { transformers: Transformer[] },
  ): void {
    for (const [index, line] of text.split('\n').entries()) {
      const finished = transformers.reduce((result, transform) => transform(result, index), line);
      if (y + index < this.#rows.length) this.#rows[y + index] += `\x1b[${x + 1}G${finished}`;
    }
  }

  get(): { output: string; height: number } {
    return { output: this.#rows.join('\n'), height: this.#rows.length };
  }
}
