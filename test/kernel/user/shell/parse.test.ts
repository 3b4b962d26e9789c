import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UserError } from '../../../../kernel/host/user-error.js';
import { parseScript } from '../../../../kernel/user/shell/parse.js';
import { LAST_STATUS, textOf } from '../../../../kernel/user/shell/tokens.js';

describe('parseScript', () => {
  it.each([
    [`echo a"b c"'d e'\\ f`, ['echo', 'ab cd e f']],
    [`echo "" '' "a;b" '&&'`, ['echo', '', '', 'a;b', '&&']],
    [`echo "\\"\\n\\$?" '\\n$?'`, ['echo', '"\\n$?', '\\n$?']],
    [`echo $? "is $?" # comment`, ['echo', LAST_STATUS, `is ${LAST_STATUS}`]],
    ['echo a#b 2 $', ['echo', 'a#b', '2', '$']],
  ])('splits %s', (script, words) => {
    const [{ commands }] = parseScript(script);
    expect(commands.map((command) => command.words.map(textOf))).toEqual([words]);
  });

  it('joins commands', () => {
    const pipelines = parseScript('a;b && c|g||d\n\ne &&\n f; h |\n i & j').map(
      ({ after, commands, inBackground }) =>
        after + commands.map(({ words }) => words).join('|') + (inBackground ? '&' : ''),
    );
    expect(pipelines.join(' ')).toBe(';a ;b &&c|g ||d ;e &&f ;h|i& ;j');
  });

  it('finds redirections anywhere', () => {
    const [{ words, redirections }] = parseScript('<in cat a2>out 2>>log b 2>&1')[0].commands;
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
    ['a |', '"|" needs a command'],
    ['a | | b', 'unexpected "|"'],
    ['a && b &', 'no "&" after "&&"'],
    ['(a)', 'no subshells'],
    ['a\0', 'a NUL'],
    ['echo $HOME', 'no variables'],
    ['kill $!', 'no variables'],
    ['echo "$$"', 'no variables'],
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
