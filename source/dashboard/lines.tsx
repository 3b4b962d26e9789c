import { Box, Transform } from 'ink';
import { createContext, type ReactElement, useContext } from 'react';
import { type Line, toAnsi, truncate } from '../text/line.js';
import type { Size } from './terminal.js';

export const ColourContext = createContext(true);

/**
 * A block of composed lines, as one Ink node. Ink keeps every text that it has measured for ever,
 * so it measures a placeholder that depends on the height alone, and gets the lines as it draws.
 */
export function Lines({ lines, width, height }: Size & { lines: readonly Line[] }): ReactElement {
  const colour = useContext(ColourContext);
  const rows = lines.slice(0, height).map((line) => toAnsi(truncate(line, width), colour));
  return (
    <Box width={width} height={height} flexShrink={0}>
      <Transform transform={(_, row) => rows[row] ?? ''}>
        {Array(height).fill('.').join('\n')}
      </Transform>
    </Box>
  );
}
