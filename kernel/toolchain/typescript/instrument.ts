/**
 * Rewrites a driver so that the kernel can schedule and watch it. `$$` is its `Runtime`.
 * No edit adds or removes a line end, so line numbers need no source map.
 *
 *   async function f() { … }   function f() { return $$.async(LINE, 'f', function* () { … }()) }
 *   await x                    yield* $$.await(LINE, x)
 *   f()                        $$.unawaited(LINE, f()), which catches a forgotten await
 *   a loop's body              starts with $$.loop(LINE, TURN), and a plain function with $$.enter(LINE)
 */
import type * as acorn from 'acorn';
import type { AnyNode } from 'acorn';
import type MagicString from 'magic-string';
import { type FunctionLines, UNNAMED } from '../../builtin/modules/image.js';
import type { AccessWrappers } from './accesses.js';
import { SourceError } from './sources.js';
import { childrenOf, lineOf } from './syntax-tree.js';

type FunctionNode = Extract<AnyNode, acorn.Function>;
type Member = Extract<AnyNode, { type: 'MethodDefinition' | 'Property' | 'PropertyDefinition' }>;
type Loop = Extract<
  AnyNode,
  { type: `${'For' | 'ForIn' | 'ForOf' | 'While' | 'DoWhile'}Statement` }
>;

interface VisitContext {
  /** Whether the code is in an `async` function or at the top level, so may yield to the kernel. */
  readonly isAsync: boolean;
  /** Whether the value is awaited or returned, so may be a call that has not run yet. */
  readonly isPassedOn?: boolean;
  /** The variable or property that gets the value. */
  readonly target?: string;
}

const isLoop = (node: AnyNode): node is Loop =>
  /^(For(In|Of)?|While|DoWhile)Statement$/.test(node.type);

function nameOf(node: AnyNode): string | undefined {
  if (node.type === 'MemberExpression') return nameOf(node.computed ? node.object : node.property);
  return node.type === 'Identifier' || node.type === 'PrivateIdentifier' ? node.name : undefined;
}

function unsupported(node: AnyNode, what: string): never {
  throw new SourceError(`A driver cannot use ${what}.`, lineOf(node));
}

export class Instrumenter {
  readonly functions: FunctionLines[] = [];

  constructor(
    private readonly edits: MagicString,
    private readonly accesses: AccessWrappers,
  ) {}

  visit(node: AnyNode, context: VisitContext): void {
    const wrappers = this.accesses.get(node);
    if (wrappers) this.insert(node.start, wrappers.join(''));
    this.rewrite(node, context);
    if (wrappers) this.insert(node.end, ')'.repeat(wrappers.length));
  }

  private rewrite(node: AnyNode, context: VisitContext): void {
    const { isAsync } = context;
    if (isLoop(node)) return this.loop(node, node, isAsync);
    switch (node.type) {
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        if (node.async) this.removeAsync(node);
        return this.function(node, node.id?.name ?? context.target);
      case 'MethodDefinition':
      case 'Property':
      case 'PropertyDefinition':
        return this.member(node, isAsync);
      case 'StaticBlock':
        return this.children(node, { isAsync: false });
      case 'VariableDeclarator':
        this.visit(node.id, { isAsync });
        return node.init ? this.visit(node.init, { isAsync, target: nameOf(node.id) }) : undefined;
      case 'AssignmentExpression':
        this.visit(node.left, { isAsync });
        return this.visit(node.right, { isAsync, target: nameOf(node.left) });
      case 'LabeledStatement': {
        let inner: AnyNode = node;
        while (inner.type === 'LabeledStatement') inner = inner.body;
        return isLoop(inner) ? this.loop(inner, node, isAsync) : this.visit(inner, { isAsync });
      }
      case 'AwaitExpression':
        this.insert(node.start, `$$.value(yield* $$.await(${lineOf(node)},`);
        this.edits.update(node.start, node.start + 'await'.length, '');
        this.visit(node.argument, { isAsync, isPassedOn: true });
        return this.insert(node.end, '))');
      case 'ReturnStatement':
        return node.argument ? this.result(node.argument, isAsync) : undefined;
      case 'ThrowStatement':
        return this.wrap(node.argument, ` $$.unawaited(${lineOf(node)},(`, '))', { isAsync });
      case 'CallExpression':
      case 'ChainExpression':
        return this.call(node, context);
      case 'NewExpression': {
        if (context.target) this.insert(node.start, ` $$.named('${context.target}',`);
        this.children(node, { isAsync });
        return context.target ? this.insert(node.end, ')') : undefined;
      }
      case 'ParenthesizedExpression':
        return this.visit(node.expression, context);
      case 'ConditionalExpression':
        this.visit(node.test, { isAsync });
        this.visit(node.consequent, context);
        return this.visit(node.alternate, context);
      case 'LogicalExpression':
        this.visit(node.left, { isAsync });
        return this.visit(node.right, context);
      case 'ImportExpression':
        return unsupported(node, 'import(). Put an import statement at the top of the file');
      case 'MetaProperty':
        return node.meta.name === 'import' ? unsupported(node, 'import.meta') : undefined;
      case 'Super':
        return isAsync ? unsupported(node, 'super in an async method') : undefined;
      default:
        return this.children(node, { isAsync });
    }
  }

  /** Insertions at one place keep their order, so a wrapper opens before a descent and closes after it. */
  private insert(at: number, text: string): void {
    this.edits.appendLeft(at, text);
  }

  private removeAsync(node: AnyNode): void {
    const start = this.edits.original.indexOf('async', node.start);
    // `remove` would also drop what has been inserted at the word's end.
    this.edits.update(start, start + 'async'.length, '');
  }

  private children(node: AnyNode, context: VisitContext): void {
    for (const child of childrenOf(node)) this.visit(child, context);
  }

  private wrap(node: AnyNode, before: string, after: string, context: VisitContext): void {
    this.insert(node.start, before);
    this.visit(node, context);
    this.insert(node.end, after);
  }

  /** As in JavaScript, an `async` function that returns a call awaits it. */
  private result(value: AnyNode, isAsync: boolean): void {
    const context = { isAsync, isPassedOn: true };
    if (isAsync) this.wrap(value, ` yield* $$.await(${lineOf(value)},(`, '))', context);
    else this.visit(value, context);
  }

  private call(node: acorn.CallExpression | acorn.ChainExpression, context: VisitContext): void {
    const { isAsync, isPassedOn, target } = context;
    const call = node.type === 'ChainExpression' ? node.expression : node;
    const isChecked = !isPassedOn && call.type === 'CallExpression';
    if (isChecked) this.insert(node.start, ` $$.unawaited(${lineOf(node)},`);
    if (node.type === 'ChainExpression') this.chain(call, isAsync);
    else this.children(node, { isAsync });
    if (isChecked) this.insert(node.end, target ? `,${JSON.stringify(target)})` : ')');
  }

  /** The calls inside `a?.b().c` stay bare, or the chain would no longer stop as a whole. */
  private chain(link: AnyNode, isAsync: boolean): void {
    if (link.type === 'CallExpression') {
      this.chain(link.callee, isAsync);
      for (const argument of link.arguments) this.visit(argument, { isAsync });
    } else if (link.type === 'MemberExpression') {
      this.chain(link.object, isAsync);
      this.visit(link.property, { isAsync });
    } else {
      this.visit(link, { isAsync });
    }
  }

  private member(node: Member, isAsync: boolean): void {
    const { key, value } = node;
    const target = nameOf(key);
    const isMethod = node.type === 'MethodDefinition' || (node.type === 'Property' && node.method);
    if (isMethod && (value as FunctionNode).async) this.removeAsync(node);
    if (node.computed) this.visit(key, { isAsync });
    if (isMethod) this.function(value as FunctionNode, target);
    else if (value) this.visit(value, { isAsync: isAsync && node.type === 'Property', target });
  }

  private function(node: FunctionNode, name: string | undefined): void {
    const { body, async: isAsync } = node;
    const line = lineOf(node);
    if (isAsync && node.generator) unsupported(node, 'an async generator');
    // A callback goes by the name of the function around it, where there is one.
    const isNested = this.functions.some(({ first, last }) => first <= line && line <= last);
    if (name || !isNested)
      this.functions.push({ name: name ?? UNNAMED, first: line, last: node.loc!.end.line });
    for (const parameter of node.params) this.visit(parameter, { isAsync: false });

    const call = `$$.async(${line},${JSON.stringify(name ?? 'an async function')},`;
    if (isAsync && node.type === 'FunctionDeclaration' && node.id) {
      // Its body can be declared beside it, which is much faster than a new generator function each call.
      const own = `$$body_${name}`;
      this.insert(node.id.end, `(){return ${call}${own}.apply(this,arguments))}function* ${own}`);
      return this.children(body, { isAsync });
    }
    const start = `${call}function*(){`;
    const end =
      node.type === 'ArrowFunctionExpression' ? '}.call(this))' : '}.apply(this,arguments))';
    if (body.type === 'BlockStatement') {
      this.insert(body.start + 1, isAsync ? `return ${start}` : `$$.enter(${line});`);
      this.children(body, { isAsync });
      if (isAsync) this.insert(body.end - 1, end);
    } else {
      this.insert(body.start, isAsync ? `${start}return ` : `($$.enter(${line}),`);
      this.result(body, isAsync);
      this.insert(body.end, isAsync ? end : ')');
    }
  }

  /** `whole` is the loop with its labels. */
  private loop(node: Loop, whole: AnyNode, isAsync: boolean): void {
    if (node.type === 'ForOfStatement' && node.await) unsupported(node, 'for await');
    const guard = `$$.loop(${lineOf(node)},++$$turn)`;
    this.insert(whole.start, '{let $$turn=0;');
    const check = isAsync ? `if(${guard})yield $$.settle();` : `${guard};`;
    for (const part of childrenOf(node).sort((a, b) => a.start - b.start)) {
      if (part === node.body) this.wrap(part, `{${check}`, '}', { isAsync });
      else this.visit(part, { isAsync });
    }
    this.insert(whole.end, '}');
  }
}
