/** Compiles one file of a driver. Types are removed, not checked: that is the editor's job. */
import { parse, type Program } from 'acorn';
import MagicString from 'magic-string';
import { transform } from 'sucrase';
import type { FunctionLines } from '../../builtin/modules/image.js';
import type { ModinfoEntry } from '../../guest/driver.js';
import { findAccesses } from './accesses.js';
import { Instrumenter } from './instrument.js';
import { findModinfo } from './modinfo.js';
import { extractModuleSyntax, type ImportRequest } from './module-syntax.js';
import { SourceError } from './sources.js';

/** This is plain data, so that the package's build can store it as JSON. */
export interface Compilation {
  readonly code: string;
  readonly imports: readonly ImportRequest[];
  readonly exports: readonly string[];
  readonly functions: readonly FunctionLines[];
  readonly modinfo: readonly ModinfoEntry[];
}

type ParseError = Error & { loc?: { line: number; column: number } };

function sourceError({ message, loc }: ParseError, hasColumn: boolean): SourceError {
  const reason = message
    .replace(/ \(\d+:\d+\)$/, '')
    .replace(
      /^Cannot use keyword 'await' outside an async function$/,
      'await needs an async function: write async before the function that this is in',
    );
  return new SourceError(reason, loc?.line ?? 1, hasColumn ? loc?.column : undefined);
}

/** Keeps each statement on its line, but not in its column. */
function stripTypes(text: string): string {
  try {
    return transform(text, { transforms: ['typescript'], disableESTransforms: true }).code;
  } catch (error) {
    throw sourceError(error as ParseError, true);
  }
}

function parseScript(script: string): Program {
  try {
    return parse(script, {
      ecmaVersion: 2023,
      sourceType: 'module',
      locations: true,
      preserveParens: true,
    });
  } catch (error) {
    throw sourceError(error as ParseError, false);
  }
}

/** Throws a `SourceError`. */
export function compile(text: string, sanitize = false): Compilation {
  const script = stripTypes(text.replace(/^#!/, '//'));
  const edits = new MagicString(script);
  const program = parseScript(script);
  const instrumenter = new Instrumenter(edits, findAccesses(program, sanitize));
  const { imports, exports } = extractModuleSyntax(program, edits, (node) =>
    instrumenter.visit(node, { isAsync: true }),
  );
  const getters = [...exports].map(
    ([name, local]) => `get ${JSON.stringify(name)}(){return ${local}}`,
  );
  // `with` gives imports their live values without renaming them, so error messages keep the names.
  const head =
    `(function($$scope){with($$scope)return function*($$,$$exports){'use strict';` +
    `Object.defineProperties($$exports,Object.getOwnPropertyDescriptors({${getters.join()}}));yield 0;`;
  return {
    code: `${head}${edits.toString()}\n}})`,
    imports,
    exports: [...exports.keys()],
    functions: instrumenter.functions,
    modinfo: findModinfo(program),
  };
}
