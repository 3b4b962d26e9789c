/** Reads the nodes of Acorn's syntax trees. */
import type { AnyNode, Node } from 'acorn';

export const lineOf = (node: Node): number => node.loc!.start.line;

const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

export function childrenOf(node: AnyNode): AnyNode[] {
  const children: AnyNode[] = [];
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) for (const item of value) if (isNode(item)) children.push(item);
    if (isNode(value)) children.push(value);
  }
  return children;
}

export function namesBoundBy(pattern: AnyNode | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesBoundBy);
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) =>
        namesBoundBy(each.type === 'Property' ? each.value : each),
      );
    case 'AssignmentPattern':
      return namesBoundBy(pattern.left);
    case 'RestElement':
      return namesBoundBy(pattern.argument);
    default:
      return [];
  }
}
