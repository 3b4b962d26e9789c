/** Takes `import` and `export` out of a file, and notes what they said. */
import type { AnyNode, Identifier, Literal, Program } from 'acorn';
import type MagicString from 'magic-string';
import { NAMESPACE } from '../../builtin/modules/image.js';
import { lineOf, namesBoundBy } from './syntax-tree.js';

export interface ImportedName {
  readonly local: string;
  readonly exported: string;
  readonly line: number;
}

export interface ImportRequest {
  readonly specifier: string;
  readonly line: number;
  readonly names: readonly ImportedName[];
  /** Whether the statement is `export * from`. */
  readonly passesOn: boolean;
}

export interface ModuleSyntax {
  readonly imports: ImportRequest[];
  /** The local name of each export. */
  readonly exports: Map<string, string>;
}

const DEFAULT_LOCAL = '$$default';

const textOf = (name: Identifier | Literal): string =>
  name.type === 'Identifier' ? name.name : String(name.value);

/** `visit` is given each statement or expression that stays, in order. */
export function extractModuleSyntax(
  program: Program,
  edits: MagicString,
  visit: (node: AnyNode) => void,
): ModuleSyntax {
  const syntax: ModuleSyntax = { imports: [], exports: new Map() };
  const request = (source: Literal, names: ImportedName[], passesOn = false): void =>
    void syntax.imports.push({ specifier: textOf(source), line: lineOf(source), names, passesOn });
  /** The line ends stay, so that the code below keeps its line numbers. */
  const replace = (start: number, end: number, text = ';'): void =>
    void edits.update(start, end, text + edits.original.slice(start, end).replace(/./g, ''));
  /** What is exported from another file is imported under a name that no driver uses. */
  const reexport = (node: AnyNode, exported: string, as: string): ImportedName => {
    const local = `$$passed${syntax.exports.size}`;
    syntax.exports.set(as, local);
    return { local, exported, line: lineOf(node) };
  };

  for (const node of program.body) {
    if (node.type === 'ImportDeclaration') {
      const names = node.specifiers.map((each) => {
        const whole = each.type === 'ImportDefaultSpecifier' ? 'default' : NAMESPACE;
        const exported = each.type === 'ImportSpecifier' ? textOf(each.imported) : whole;
        return { local: each.local.name, exported, line: lineOf(each) };
      });
      request(node.source, names);
      replace(node.start, node.end);
    } else if (node.type === 'ExportAllDeclaration') {
      const { source, exported } = node;
      request(source, exported ? [reexport(node, NAMESPACE, textOf(exported))] : [], !exported);
      replace(node.start, node.end);
    } else if (node.type === 'ExportDefaultDeclaration') {
      const { declaration } = node;
      const name =
        declaration.type.endsWith('Declaration') && (declaration as { id?: Identifier }).id?.name;
      syntax.exports.set('default', name || DEFAULT_LOCAL);
      replace(node.start, declaration.start, name ? ';' : `;const ${DEFAULT_LOCAL}=`);
      visit(declaration);
      edits.appendLeft(node.end, ';');
    } else if (node.type !== 'ExportNamedDeclaration') {
      visit(node);
    } else if (node.declaration) {
      const { declaration } = node;
      const patterns =
        declaration.type === 'VariableDeclaration' ? declaration.declarations : [declaration];
      for (const name of patterns.flatMap(({ id }) => namesBoundBy(id)))
        syntax.exports.set(name, name);
      replace(node.start, declaration.start);
      visit(declaration);
    } else {
      const { source, specifiers } = node;
      if (source)
        request(
          source,
          specifiers.map((each) => reexport(each, textOf(each.local), textOf(each.exported))),
        );
      else
        for (const { local, exported } of specifiers)
          syntax.exports.set(textOf(exported), textOf(local));
      replace(node.start, node.end);
    }
  }
  return syntax;
}
