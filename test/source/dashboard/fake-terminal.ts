import { PassThrough, Writable } from 'node:stream';
import xterm from '@xterm/headless';
import { onTestFinished } from 'vitest';
import { renderFullScreen } from '../../../source/dashboard/index.js';

/** Renders an element as the product does, on an emulated terminal that lasts for the current test. */
export function renderInTerminal(element, { width = 80, height = 24, colour = false } = {}) {
  const terminal = new xterm.Terminal({
    cols: width,
    rows: height,
    convertEol: true,
    allowProposedApi: true,
  });
  const writes: string[] = [];
  const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode() {} });
  const stdout = Object.assign(
    new Writable({
      write(chunk, _, done) {
        writes.push(String(chunk));
        terminal.write(chunk);
        done();
      },
    }),
    { isTTY: true, columns: width, rows: height },
  );
  const ink = renderFullScreen(element, { stdin, stdout, colour });
  onTestFinished(() => ink.unmount());

  /** The text on the screen, once everything that is pending has been drawn. */
  async function screen() {
    await ink.waitUntilRenderFlush();
    await new Promise<void>((resolve) => terminal.write('', resolve));
    const { active } = terminal.buffer;
    return Array.from({ length: terminal.rows }, (_, row) =>
      active.getLine(row)!.translateToString(false, 0, terminal.cols).trimEnd(),
    ).join('\n');
  }

  /** Sends each piece of input in a read of its own. */
  async function press(...pieces: string[]) {
    for (const piece of pieces) {
      stdin.write(piece);
      await ink.waitUntilRenderFlush();
    }
  }

  function resize(columns: number, rows: number) {
    terminal.resize(columns, rows);
    Object.assign(stdout, { columns, rows }).emit('resize');
  }

  return { ink, stdin, terminal, writes, screen, press, resize };
}
