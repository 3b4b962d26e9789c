/** Reads a block, which is the output of one read, by its labels and whatever its layout and colours. */
import { filterControls } from '../text/control-filter.js';
import { type LabelledRow, labelledRow } from './labels.js';

export interface Block {
  /** Without colours. */
  readonly rows: readonly string[];
  /** From the top down. A label that is shown twice is listed twice. */
  readonly fields: readonly LabelledRow[];
  /** The mask that would select those fields. */
  readonly mask: number;
  /** The rows that show no field, such as the hostname's. */
  readonly otherRows: readonly string[];
  /** Labels that are like a field's but are the author's additions, as `GPU:` is beside `CPU:`. */
  readonly extraLabels: readonly string[];
}

/** `fullest` is the driver's block with the most fields, which shows what its labels mean. */
export function parseBlock(text: string, fullest?: Block): Block {
  const rows = filterControls(text, false).trimEnd().split('\n');
  const labelled = rows.map(labelledRow);
  const isExtra = ({ field, label, match }: LabelledRow): boolean =>
    fullest?.extraLabels.includes(label) ||
    labelled.some(
      (other) => other?.field === field && other.match < match && other.label !== label,
    );
  const fields = labelled.flatMap((each) => (each && !isExtra(each) ? each : []));
  return {
    rows,
    fields,
    mask: fields.reduce((mask, { field }) => mask | field.bit, 0),
    otherRows: rows.filter((_, at) => !labelled[at] || !fields.includes(labelled[at])),
    extraLabels: labelled.flatMap((each) => (each && isExtra(each) ? each.label : [])),
  };
}
