/** Reads a tree's Kconfig files, just far enough to tell why an option did not take. */
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';

export interface KconfigSymbol {
  /** `bool`, `tristate`, `int`, `hex` or `string`. */
  type?: string;
  range?: string;
  /** For each place that lets a user set it, the expressions that must all hold. */
  readonly prompts: string[][];
  /** The options that turn it on. */
  readonly selectedBy: string[];
  /** The options of which just one is on, this one included. */
  choice?: readonly string[];
}

export type KconfigSymbols = ReadonlyMap<string, KconfigSymbol>;

/** A `config`, `menu`, `choice` or `if`, to which the lines that follow add conditions. */
interface KconfigNode {
  readonly name?: string;
  readonly conditions: string[];
  readonly members?: string[];
}

const QUOTED = String.raw`(?:"(?:[^"\\]|\\.)*"|'[^']*')`;
const PROMPT = new RegExp(String.raw`^${QUOTED}(?:\s+if\s+(.*))?`);
const BEFORE_COMMENT = new RegExp(String.raw`^(?:${QUOTED}|[^#])*`);

function indentOf(line: string): number {
  const blanks = [...(/^[ \t]*/.exec(line)?.[0] ?? '')];
  return blanks.reduce((width, blank) => (blank === '\t' ? (width | 7) + 1 : width + 1), 0);
}

/** The statements of a file and of those that it sources, each as its keyword and the rest. */
function* statements(tree: string, file: string): Generator<[string, string]> {
  const fullPath = path.join(tree, file.replace('$(SRCARCH)', 'riscv'));
  if (!existsSync(fullPath)) return;
  // A help text ends at the first line that is indented less than its own first line.
  let help: number | 'starts' | undefined;
  for (const line of readFileSync(fullPath, 'utf8').replaceAll('\\\n', ' ').split('\n')) {
    if (line.trim() === '') continue;
    if (help === 'starts') help = indentOf(line) || undefined;
    if (help !== undefined && indentOf(line) >= help) continue;
    const code = BEFORE_COMMENT.exec(line)?.[0] ?? '';
    const [, keyword = '', rest = ''] =
      /^([\w-]*) ?(.*)/.exec(code.trim().replace(/\s+/g, ' ')) ?? [];
    help = keyword === 'help' ? 'starts' : undefined;
    if (keyword === 'source') yield* statements(tree, rest.replaceAll('"', ''));
    else yield [keyword, rest];
  }
}

/** The options that the source defines for RISC-V, by name. */
export function readKconfigSymbols(tree: string): KconfigSymbols {
  const symbols = new Map<string, KconfigSymbol>();
  const selects: [target: string, by: string][] = [];
  const blocks: KconfigNode[] = [];
  let node: KconfigNode = { conditions: [] };

  for (const [keyword, rest] of statements(tree, 'Kconfig')) {
    if (keyword === 'config' || keyword === 'menuconfig') {
      node = { name: rest, conditions: blocks.flatMap(({ conditions }) => conditions) };
      const symbol = symbols.get(rest) ?? { prompts: [], selectedBy: [] };
      symbols.set(rest, symbol);
      const members = blocks.findLast((block) => block.members)?.members;
      members?.push(rest);
      symbol.choice ??= members;
    } else if (keyword === 'if') blocks.push((node = { conditions: [rest] }));
    else if (keyword === 'menu') blocks.push((node = { conditions: [] }));
    else if (keyword === 'choice') blocks.push((node = { conditions: [], members: [] }));
    else if (keyword === 'comment') node = { conditions: [] };
    else if (/^end(if|menu|choice)$/.test(keyword)) blocks.pop();
    else if (keyword === 'depends' || keyword === 'visible')
      node.conditions.push(rest.replace(/^(on|if) ?/, ''));
    else if (keyword === 'select') selects.push([rest.split(' ')[0] ?? '', node.name ?? '']);
    else describe(symbols.get(node.name ?? ''), node, keyword, rest);
  }
  for (const [target, by] of selects) symbols.get(target)?.selectedBy.push(by);
  return symbols;
}

function describe(
  symbol: KconfigSymbol | undefined,
  { conditions }: KconfigNode,
  keyword: string,
  rest: string,
): void {
  const type = /^(?:def_)?(bool|tristate|int|hex|string)$/.exec(keyword)?.[1];
  const prompt = type || keyword === 'prompt' ? PROMPT.exec(rest) : null;
  if (prompt?.[1]) conditions.push(prompt[1]);
  if (!symbol) return;
  symbol.type ??= type;
  if (keyword === 'range') symbol.range ??= rest.split(' ', 2).join(' to ');
  // The option's `depends on` lines may still follow, and go into the same list.
  if (prompt) symbol.prompts.push(conditions);
}
