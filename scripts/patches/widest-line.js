import { stripVTControlCharacters } from 'node:util';
import { textWidth } from '../../source/text/line.js';

/** Ink measures every row. For lines and blocks it would need string-width, which adds 85 ms to a start. */
export default (text) => Math.max(...stripVTControlCharacters(text).split('\n').map(textWidth));
