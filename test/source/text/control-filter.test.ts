/* eslint-disable no-control-regex */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ControlFilter, filterControls } from '../../../source/text/control-filter.js';

const PIECES = [...'\x1b\x1b[];m\x07\\P?0135\n\r\x9bé企a', '\x1b[31m', '\x1b[38;5;', '\x1b]0;'];
const noisyText = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 40 })
  .map((pieces) => pieces.join(''));

describe('filterControls', () => {
  it.each([
    '\x1b[1;33mhi\x1b[0m',
    '\x1b[01;31mhi\x1b[m',
    '\x1b[38;5;208m\x1b[48;2;1;2;3mhi',
    'a\tb\né',
  ])('keeps %j', (text) => {
    expect(filterControls(text, true)).toBe(text);
  });

  it.each([
    ['cursor moves', 'a\x1b[2J\x1b[1;1Hb\r\b', 'ab'],
    ['private modes', '\x1b[?1049la\x1b[>4;2m', 'a'],
    ['titles and clipboards', '\x1b]0;title\x07a\x1b]52;c;aGk=\x1b\\b', 'ab'],
    ['resets and character sets', '\x1bca\x1b(0b\x0e', 'ab'],
    ['8-bit controls and reordering', '\x9b\u202ea', 'a'],
    ['blinking and hiding', '\x1b[5;31;8ma\x1b[7m', '\x1b[31ma'],
    ['half a colour', '\x1b[38;5ma', 'a'],
  ])('drops %s', (_, text, filtered) => {
    expect(filterControls(text, true)).toBe(filtered);
  });

  it('lets no control code through but colours, and those only if wanted', () => {
    const property = fc.property(noisyText, (text) => {
      expect(filterControls(text, true).replace(/\x1b\[[\d;]*m|\n/g, '')).not.toMatch(/\p{Cc}/u);
      expect(filterControls(text, false).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('ControlFilter', () => {
  it('joins sequences and characters that chunks split, and ends a colour left on', () => {
    const filter = new ControlFilter(true);
    const bytes = [...Buffer.from('\x1b]0;title\x1b\\企\x1b[2J\x1b[1;33mé')];
    const output = bytes.map((byte) => filter.push(Uint8Array.of(byte))).join('');
    expect(output + filter.end()).toBe('企\x1b[1;33mé\x1b[0m');
  });
});
