import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UserError } from '../../../../kernel/user-error.js';
import { LAST_STATUS, parseScript } from '../../../../kernel/user/shell/parse.js';

describe('parseScript', () => {
  it.each([
    [`echo a"b c"'d e'\\ f`, ['echo', 'ab cd e f']],
    [`echo "" '' "a;b" '&&'`, ['echo', '', '', 'a;b', '&&']],
    [`echo "\\"\\n\\$?" '\\n$?'`, ['echo', '"\\n$?', '\\n$?']],
    [`echo $? "is $?" # comment`, ['echo', LAST_STATUS, `is ${LAST_STATUS}`]],
    ['echo a#b 2 $', ['echo', 'a#b', '2', '$']],
  ])('splits %s', (script, words) => {
    expect(parseScript(script)).toEqual([{ after: ';', words, redirections: [] }]);
  });

  it('joins commands', () => {
    const commands = parseScript('a;b && c||d\n\ne &&\n f;');
    expect(commands.map(({ after, words }) => after + words).join(' ')).toBe(
      ';a ;b &&c ||d ;e &&f',
    );
  });

  it('finds redirections anywhere', () => {
    const [{ words, redirections }] = parseScript('<in cat a2>out 2>>log b 2>&1');
    expect(words).toEqual(['cat', 'a2', 'b']);
    expect(redirections.map(({ fd, operator, target }) => fd + operator + target)).toEqual([
      '0<in',
      '1>out',
      '2>>log',
      '2>&1',
    ]);
  });

  it.each([
    ['echo "a', 'unterminated quoted string'],
    ['; a', 'unexpected ";"'],
    ['a &&', 'needs a command'],
    ['a >', 'needs a file name'],
    ['a >&7', 'bad descriptor'],
    ['a | b', 'no pipes'],
    ['a &', 'no background jobs'],
    ['echo $HOME', 'no variables'],
  ])('refuses %s', (script, message) => {
    expect(() => parseScript(script)).toThrow(message);
  });

  it('parses or refuses anything', () => {
    const script = fc.string({ unit: fc.constantFrom(...'a2 \n\f;&|<>\'"\\$?#('), maxLength: 20 });
    const property = fc.property(script, (text) => {
      try {
        expect(parseScript(text)).toBeInstanceOf(Array);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
