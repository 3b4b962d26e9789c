/**
 * Finds where a driver uses data that its tasks may share, so that a search can see them race.
 *
 *   x, x = 1   $$.variable(LINE, 'x', ACTION, …) around it, if x is a `let` or `var` of the file
 *   a.b, a[i]  $$.member(LINE, 'a.b', ACTION, KEY, a).b
 *   a.push(1)  likewise, with no key, for the methods of collections
 *
 * A sanitized build also checks each index, which adds no step: a[i] becomes $$.indexed(LINE, 'a', a)[i].
 */
import type { AnyNode, MemberExpression, Program } from 'acorn';
import { childrenOf, lineOf, namesBoundBy } from './syntax-tree.js';

/** The opening text of each call that must go around a node, the outermost first. */
export type AccessWrappers = ReadonlyMap<AnyNode, readonly string[]>;

type Action = 'read' | 'write';

const WRITING_METHODS = /^(push|pop|shift|unshift|splice|fill|copyWithin|set|add|delete|clear)$/;
const READING_METHODS = /^(join|slice|concat|map|filter|includes|indexOf|get|has)$/;
/** A call cannot stand in these without changing their meaning. */
const NEVER_WRAPPED = /^(Chain|Import|Meta)|Pattern$|^(Break|Continue)Statement$/;

function patternsIn(node: AnyNode): AnyNode[] {
  if (node.type === 'VariableDeclarator') return [node.id];
  if (node.type === 'CatchClause') return node.param ? [node.param] : [];
  const id = 'id' in node && node.id ? [node.id] : [];
  return 'params' in node ? [...id, ...node.params] : id;
}

const namesBoundIn = (node: AnyNode): string[] => [
  ...patternsIn(node).flatMap(namesBoundBy),
  ...childrenOf(node).flatMap(namesBoundIn),
];

/** Source text for the value of an index, if that can be computed early and twice. */
function keyOf(node: AnyNode): string | undefined {
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'Literal') return node.raw?.includes('\n') ? undefined : node.raw;
  if (node.type === 'UpdateExpression') return node.prefix ? undefined : keyOf(node.argument);
  if (node.type !== 'BinaryExpression') return undefined;
  const [left, right] = [keyOf(node.left), keyOf(node.right)];
  return left && right && `(${left} ${node.operator} ${right})`;
}

/** Such as `state.text`. Indices are left out. */
function pathOf(node: AnyNode): string {
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression') return node.type === 'ThisExpression' ? 'this' : '(…)';
  return node.computed ? pathOf(node.object) : `${pathOf(node.object)}.${pathOf(node.property)}`;
}

/** Its wrappers go outside the others, which must get the array itself. */
function addIndexChecks(node: AnyNode, wrappers: Map<AnyNode, string[]>, isCallee = false): void {
  if (
    node.type === 'MemberExpression' &&
    node.computed &&
    !isCallee &&
    node.object.type !== 'Super'
  ) {
    const { object } = node;
    const start = ` $$.indexed(${lineOf(node.property)},${JSON.stringify(pathOf(object))},`;
    wrappers.set(object, [start, ...(wrappers.get(object) ?? [])]);
  }
  for (const child of childrenOf(node)) {
    // `new` would take the wrapper for its constructor.
    if (node.type === 'NewExpression' && child === node.callee) continue;
    addIndexChecks(child, wrappers, node.type === 'CallExpression' && child === node.callee);
  }
}

export function findAccesses({ body }: Program, sanitize: boolean): AccessWrappers {
  const wrappers = new Map<AnyNode, string[]>();
  const statements = body.map((node) => ('declaration' in node && node.declaration) || node);
  const topLevelVariables = statements
    .flatMap((node) => (node.type === 'VariableDeclaration' && node.kind !== 'const' ? node : []))
    .flatMap(({ declarations }) => declarations.flatMap(({ id }) => namesBoundBy(id)));
  let variables: string[] = [];

  function wrap(around: AnyNode, method: string, name: string, action: Action, key = ''): void {
    const start = ` $$.${method}(${lineOf(around)},${JSON.stringify(name)},'${action}',${key}`;
    wrappers.set(around, [...(wrappers.get(around) ?? []), start]);
  }

  function member(node: MemberExpression, action: Action): void {
    const { object, property, computed } = node;
    const key = computed ? keyOf(property) : property.type === 'Identifier' && `'${property.name}'`;
    if (key && object.type !== 'Super') wrap(object, 'member', pathOf(node), action, `${key},`);
    walk(object);
    if (computed) walk(property);
  }

  /** For a variable the call goes around `whole`, so that it stays assignable and keeps its name. */
  function use(node: AnyNode, action: Action, whole: AnyNode): void {
    if (node.type === 'MemberExpression') member(node, action);
    else if (node.type === 'Identifier' && variables.includes(node.name))
      wrap(whole, 'variable', node.name, action);
  }

  function callee(node: AnyNode, call: AnyNode): void {
    if (node.type === 'Identifier') return use(node, 'read', call);
    if (node.type !== 'MemberExpression') return walk(node);
    const method = node.computed ? '' : pathOf(node.property);
    const action = WRITING_METHODS.test(method) ? 'write' : READING_METHODS.test(method) && 'read';
    if (!action || node.object.type === 'Super') return callee(node.object, call);
    wrap(node.object, 'member', pathOf(node.object), action, 'undefined,');
    walk(node.object);
  }

  function walk(node: AnyNode): void {
    switch (node.type) {
      case 'Identifier':
      case 'MemberExpression':
        return use(node, 'read', node);
      case 'AssignmentExpression':
        use(node.left, 'write', node);
        return walk(node.right);
      case 'UpdateExpression':
        return use(node.argument, 'write', node);
      case 'CallExpression':
      case 'NewExpression':
        if (node.type === 'CallExpression') callee(node.callee, node);
        return node.arguments.forEach(walk);
      case 'Property':
      case 'PropertyDefinition':
      case 'MethodDefinition':
        return node.value && !('shorthand' in node && node.shorthand)
          ? walk(node.value)
          : undefined;
      case 'VariableDeclarator':
        return node.init ? walk(node.init) : undefined;
      case 'ForInStatement':
      case 'ForOfStatement':
        return [node.right, node.body].forEach(walk);
      case 'LabeledStatement':
        return walk(node.body);
      default:
        if (!NEVER_WRAPPED.test(node.type)) childrenOf(node).forEach(walk);
    }
  }

  for (const statement of statements) {
    // A name that is declared again anywhere in a statement may mean the other variable.
    const parts =
      statement.type === 'VariableDeclaration'
        ? statement.declarations.flatMap(({ init }) => init ?? [])
        : [statement];
    const shadowed = parts.flatMap(namesBoundIn);
    variables = topLevelVariables.filter((name) => !shadowed.includes(name));
    parts.forEach(walk);
  }
  if (sanitize) for (const statement of body) addIndexChecks(statement, wrappers);
  return wrappers;
}
