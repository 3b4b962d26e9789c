import { useApp, useStdout } from 'ink';
import { useLayoutEffect } from 'react';
import type { TerminalAction } from './actions.js';

/**
 * Ink has no option for these modes. They ask for SGR mouse reports and turn off line wrapping, so
 * that a character which the terminal draws wider than expected cannot push the later rows down.
 */
const SET_MODES = '\x1b[?7l\x1b[?1000h\x1b[?1006h';
const RESET_MODES = '\x1b[?1006l\x1b[?1000l\x1b[?7h';
const CLEAR_SCREEN = '\x1b[2J\x1b[H';

/** Sets the terminal's modes while the component is mounted, and returns the terminal's actions. */
export function useTerminal(): Record<TerminalAction, () => void> {
  const { exit, suspendTerminal } = useApp();
  const { stdout, write } = useStdout();
  useLayoutEffect(() => {
    stdout.write(SET_MODES);
    return () => void stdout.write(RESET_MODES);
  }, [stdout]);

  /** Stops the whole job, as ctrl-z does outside raw mode, and returns when the job continues. */
  function stopJob(): void {
    stdout.write(RESET_MODES);
    process.kill(0, 'SIGTSTP');
    stdout.write(SET_MODES);
    // Only the foreground job is told of a resize, so the size has to be read again.
    process.kill(process.pid, 'SIGWINCH');
  }

  return {
    quit: () => exit(),
    // Ink draws the whole frame again after whatever is written through it.
    redraw: () => write(CLEAR_SCREEN),
    suspend() {
      // Ink rejects a second ctrl-z that arrives together with the first.
      if (process.platform !== 'win32') suspendTerminal(stopJob).catch(() => {});
    },
  };
}
