import { fit, plainText } from '../../text/line.js';

/** Evidence is indented by four columns, and fits a terminal of 80. */
export const EVIDENCE_WIDTH = 76;

/** Cut or padded to a width. */
export const column = (text: string, width: number): string => plainText(fit([text], width));
