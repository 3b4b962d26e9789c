/** The two components that every pane is made of: a block of lines, and a box around one. */
import chalk from 'chalk';
import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import { type Line, toAnsi, truncate } from '../text/line.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A position on the screen or in a pane, counted from 0. */
export interface Cell {
  readonly column: number;
  readonly row: number;
}

/** An empty `<Text>` has no height, so an empty line is drawn as a space. */
function LineText({ line, width }: { line: Line; width: number }): ReactElement {
  return <Text wrap="truncate">{toAnsi(truncate(line, width), chalk.level > 0) || ' '}</Text>;
}

/** Each line is a `<Text>` of its own, which keeps the entries of Ink's cache of sizes small. */
export function Lines({ lines, ...size }: Size & { lines: readonly Line[] }): ReactElement {
  return (
    <Box flexDirection="column" flexShrink={0} {...size}>
      {lines.slice(0, size.height).map((line, row) => (
        <LineText key={row} line={line} width={size.width} />
      ))}
    </Box>
  );
}

/** The size that a panel's border and padding leave for text. */
export function inside({ width, height }: Size): Size {
  return { width: width - 4, height: height - 2 };
}

/** The size of the panel that holds text of this size. */
export function outside({ width, height }: Size): Size {
  return { width: width + 4, height: height + 2 };
}

interface PanelProps extends Size {
  /** The title is drawn over the top border, and the caption over the bottom border. */
  readonly title: Line;
  readonly caption?: Line;
  /** Without a colour the border is dim. */
  readonly borderColor?: 'red' | 'yellow';
  readonly lines: readonly Line[];
}

export function Panel({ title, caption = [], lines, ...box }: PanelProps): ReactElement {
  const { width, height } = inside(box);
  const label = (text: Line): ReactElement | false =>
    text.length > 0 && <LineText line={[' ', ...truncate(text, width), ' ']} width={width + 2} />;
  return (
    <Box borderStyle="round" borderDimColor={!box.borderColor} paddingX={1} flexShrink={0} {...box}>
      <Lines lines={lines} width={width} height={height} />
      <Box position="absolute" top={-1} left={0}>
        {label(title)}
      </Box>
      <Box position="absolute" bottom={-1} right={0}>
        {label(caption)}
      </Box>
    </Box>
  );
}
