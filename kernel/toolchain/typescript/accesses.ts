/**
 * Finds where a driver uses data that its tasks may share, so that a search can see them race.
 *
 *   x, x = 1   $$.variable(LINE, 'x', ACTION, …) around it, if x is a `let` or `var` of the file
 *   a.b, a[i]  $$.member(LINE, 'a.b', ACTION, KEY, a).b
 *   a.push(1)  likewise, with no key, for the methods of collections
 */
import type { AnyNode, MemberExpression, Program } from 'acorn';
import { childrenOf, lineOf } from './edits.js';
import { namesBoundBy } from './module-syntax.js';

/** For some nodes, the starts of the calls that go around them, the outermost first. */
export type AccessNotes = ReadonlyMap<AnyNode, readonly string[]>;

type Action = 'read' | 'write';

const CHANGING = /^(push|pop|shift|unshift|splice|fill|copyWithin|set|add|delete|clear)$/;
const LOOKING = /^(join|slice|concat|map|filter|includes|indexOf|get|has)$/;
/** A call cannot stand in these without changing their meaning. */
const LEFT_ALONE = /^(Chain|Import|Meta)|Pattern$|^(Break|Continue)Statement$/;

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

export function findAccesses({ body }: Program): AccessNotes {
  const notes = new Map<AnyNode, string[]>();
  const statements = body.map((node) => ('declaration' in node && node.declaration) || node);
  const ofFile = statements
    .flatMap((node) => (node.type === 'VariableDeclaration' && node.kind !== 'const' ? node : []))
    .flatMap(({ declarations }) => declarations.flatMap(({ id }) => namesBoundBy(id)));
  let variables: string[] = [];

  function note(around: AnyNode, method: string, name: string, action: Action, key = ''): void {
    const start = ` $$.${method}(${lineOf(around)},${JSON.stringify(name)},'${action}',${key}`;
    notes.set(around, [...(notes.get(around) ?? []), start]);
  }

  function member(node: MemberExpression, action: Action): void {
    const { object, property, computed } = node;
    const key = computed ? keyOf(property) : property.type === 'Identifier' && `'${property.name}'`;
    if (key && object.type !== 'Super') note(object, 'member', pathOf(node), action, `${key},`);
    walk(object);
    if (computed) walk(property);
  }

  /** A variable is noted around `whole`, so that a target stays a target and a callee keeps its name. */
  function use(node: AnyNode, action: Action, whole: AnyNode): void {
    if (node.type === 'MemberExpression') member(node, action);
    else if (node.type !== 'Identifier') return;
    else if (variables.includes(node.name)) note(whole, 'variable', node.name, action);
  }

  function callee(node: AnyNode, call: AnyNode): void {
    if (node.type === 'Identifier') return use(node, 'read', call);
    if (node.type !== 'MemberExpression') return walk(node);
    const method = node.computed ? '' : pathOf(node.property);
    const action = CHANGING.test(method) ? 'write' : LOOKING.test(method) && 'read';
    if (!action || node.object.type === 'Super') return callee(node.object, call);
    note(node.object, 'member', pathOf(node.object), action, 'undefined,');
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
        if (!LEFT_ALONE.test(node.type)) childrenOf(node).forEach(walk);
    }
  }

  for (const statement of statements) {
    // A name that is declared again anywhere in a statement may mean the other variable.
    const parts =
      statement.type === 'VariableDeclaration'
        ? statement.declarations.flatMap(({ init }) => init ?? [])
        : [statement];
    const shadowed = parts.flatMap(namesBoundIn);
    variables = ofFile.filter((name) => !shadowed.includes(name));
    parts.forEach(walk);
  }
  return notes;
}
