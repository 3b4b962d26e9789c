/** Reads a block of the device's output by its labels, whatever its layout and colours. */
import { KFETCH_FIELDS, type KfetchField } from '../../kernel/kfetch-device.js';
import { filterControls } from '../text/control-filter.js';

const LABELS = KFETCH_FIELDS.map(({ label }) => label).join('|');
const LABELLED = new RegExp(`(?<![a-z])(${LABELS})[ \\t]*:(.*)$`, 'i');

export interface ShownField {
  readonly field: KfetchField;
  readonly value: string;
}

export interface Block {
  /** Without colours. */
  readonly rows: readonly string[];
  /** From the top down. A label that is shown twice is listed twice. */
  readonly fields: readonly ShownField[];
  /** The mask that would select those fields. */
  readonly mask: number;
}

function fieldIn(row: string): ShownField[] {
  const [, label, value = ''] = LABELLED.exec(row) ?? [];
  const field = KFETCH_FIELDS.find((each) => each.label.toLowerCase() === label?.toLowerCase());
  return field ? [{ field, value: value.trim() }] : [];
}

export function parseBlock(text: string): Block {
  const rows = filterControls(text, false).trimEnd().split('\n');
  const fields = rows.flatMap(fieldIn);
  return { rows, fields, mask: fields.reduce((mask, { field }) => mask | field.bit, 0) };
}
