const GAP = 2;

/** Lays names out down and then across, as `ls` does on a terminal of this width. */
export function inColumns(names: readonly string[], width: number): string[] {
  const cell = names.reduce((widest, { length }) => Math.max(widest, length), 0) + GAP;
  const rowCount = Math.ceil(names.length / Math.max(1, Math.floor((width + GAP) / cell)));
  const rows = new Array<string>(rowCount).fill('');
  for (const [index, name] of names.entries()) {
    rows[index % rowCount] += index + rowCount < names.length ? name.padEnd(cell) : name;
  }
  return rows;
}
