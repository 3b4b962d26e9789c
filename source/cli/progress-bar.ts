import type { Progress } from '../../kernel/host/progress.js';
import type { OpenTarget, Target } from '../target/index.js';
import { breakRows, lineWidth, plainText } from '../text/line.js';
import { printNotes } from '../text/print.js';
import { timeLeft } from '../text/quantities.js';

/** Opens the target of a command that prints, with its notes and then the progress of any set-up. */
export function openWithProgress(open: OpenTarget, signal: AbortSignal): Promise<Target> {
  return withProgressBar((onProgress) =>
    open({ onProgress, signal, onNote: (note) => printNotes([note]) }),
  ).catch((error) => {
    signal.throwIfAborted();
    throw error;
  });
}

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
/** Without a terminal, a line is printed for each step and for each such share of the job. */
const LINE_EVERY = 0.1;
const CLEAR_LINE = '\r\x1b[K';

export interface ProgressStream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

interface Display {
  show(progress: Progress): void;
  /** Makes room for other output. The bar comes back under it. */
  erase(): void;
  close(): void;
}

function figures({ fraction, secondsLeft }: Progress): string {
  const parts = [
    fraction !== undefined && `${Math.floor(fraction * 100)}%`,
    secondsLeft && timeLeft(secondsLeft),
  ];
  return parts.filter(Boolean).join(', ');
}

/** One line that fits the width, because a wrapped line could not be redrawn. */
function barLine(progress: Progress, width: number): string {
  const { step, fraction } = progress;
  const tail = figures(progress);
  const cells = Math.min(BAR_WIDTH, width - lineWidth([step]) - tail.length - 2);
  const filled = Math.round(cells * Math.min(1, fraction ?? 0));
  const bar = fraction !== undefined && cells >= 5 && '█'.repeat(filled).padEnd(cells, '░');
  const [firstRow = []] = breakRows([[step, bar, tail].filter(Boolean).join(' ')], width);
  return plainText(firstRow);
}

function bar(stream: ProgressStream): Display {
  let latest: Progress | undefined;
  let drawn = '';
  let timer: NodeJS.Timeout | undefined;
  const draw = (): void => {
    const line = latest ? barLine(latest, (stream.columns || 80) - 1) : '';
    if (line !== drawn) stream.write(`\r${line}\x1b[K`);
    drawn = line;
  };
  const erase = (): void => {
    if (drawn) stream.write(CLEAR_LINE);
    drawn = '';
  };
  return {
    erase,
    show(progress) {
      const isNewStep = progress.step !== latest?.step;
      latest = progress;
      if (isNewStep) draw();
      timer ??= setInterval(draw, REDRAW_MS);
    },
    close() {
      clearInterval(timer);
      erase();
    },
  };
}

function lines(stream: ProgressStream): Display {
  let printed = '';
  return {
    show(progress) {
      const stage = `${progress.step} ${Math.floor((progress.fraction ?? 0) / LINE_EVERY)}`;
      if (stage === printed) return;
      printed = stage;
      stream.write(`${[progress.step, figures(progress)].filter(Boolean).join(': ')}\n`);
    },
    erase() {},
    close() {},
  };
}

/**
 * Runs a job and shows what it reports on stderr: as a bar that is erased at the end on a terminal,
 * and as plain lines otherwise. A job that reports nothing shows nothing. It calls `erase` before it
 * prints anything itself.
 */
export async function withProgressBar<T>(
  job: (onProgress: (progress: Progress) => void, erase: () => void) => Promise<T>,
  stream: ProgressStream = process.stderr,
): Promise<T> {
  const display = stream.isTTY && process.env.TERM !== 'dumb' ? bar(stream) : lines(stream);
  try {
    return await job(display.show, display.erase);
  } finally {
    display.close();
  }
}
