/**
 * Takes the place of Ink's `Output`, which parses and restyles every cell of every frame. This one
 * joins the pieces of each row with codes that move the cursor, so a later piece covers an earlier
 * one, as it does in Ink. It cannot clip, so no `<Box>` may have `overflow="hidden"`.
 * A key must show within 50 ms, and `npm run bench frames` shows that with Ink's own it would not.
 */
export default class Output {
  private readonly rows: string[];

  constructor({ height }: { height: number }) {
    this.rows = Array<string>(height).fill('');
  }

  write(
    x: number,
    y: number,
    text: string,
    { transformers }: { transformers: ((line: string, index: number) => string)[] },
  ): void {
    for (const [index, line] of text.split('\n').entries()) {
      if (line === '' || y + index >= this.rows.length) continue;
      const styled = transformers.reduce((result, transform) => transform(result, index), line);
      this.rows[y + index] += `\x1b[${x + 1}G${styled}`;
    }
  }

  get(): { output: string; height: number } {
    return { output: this.rows.join('\n'), height: this.rows.length };
  }
}
