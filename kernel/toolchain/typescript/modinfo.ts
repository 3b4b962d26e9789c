/** Finds what a file says about its module, so that `modinfo` need not run it. */
import type { AnyNode } from 'acorn';
import type { ModinfoEntry } from '../../guest/driver.js';
import { childrenOf } from './syntax-tree.js';

/** Each macro's key, and how many of its arguments make the value. */
const MACROS = new Map<string, readonly [key: string, count: number]>([
  ['MODULE_LICENSE', ['license', 1]],
  ['MODULE_AUTHOR', ['author', 1]],
  ['MODULE_DESCRIPTION', ['description', 1]],
  ['MODULE_PARM_DESC', ['parm', 2]],
  ['module_param', ['parmtype', 2]],
]);

/** As in C, only text that is written out counts. */
function constantText(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'Literal') return typeof node.value === 'string' ? node.value : undefined;
  if (node?.type === 'TemplateLiteral' && node.expressions.length === 0) {
    return node.quasis[0]?.value.cooked ?? undefined;
  }
  if (node?.type !== 'BinaryExpression' || node.operator !== '+') return undefined;
  const [left, right] = [constantText(node.left), constantText(node.right)];
  return left === undefined || right === undefined ? undefined : left + right;
}

/** In the order of the source. */
export function findModinfo(node: AnyNode): ModinfoEntry[] {
  if (node.type === 'CallExpression') {
    const callee = node.callee.type === 'MemberExpression' ? node.callee.property : node.callee;
    const [key, length = 0] = (callee.type === 'Identifier' && MACROS.get(callee.name)) || [];
    const texts = Array.from({ length }, (_, index) => constantText(node.arguments[index]));
    if (key && !texts.includes(undefined)) return [[key, texts.join(':')]];
  }
  return childrenOf(node).flatMap(findModinfo);
}
