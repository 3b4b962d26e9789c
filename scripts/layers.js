/** A lint rule that keeps imports running one way, also those of types and those made at run time. */
import path from 'node:path';

const ROOT = path.join(import.meta.dirname, '..');

/** From the top down. A file may import from its own layer and from those below it. */
const LAYERS = [
  'cli.',
  ...['cli', 'library', 'dashboard', 'batch', 'kfetch', 'session', 'check', 'target', 'text'].map(
    (name) => `source/${name}/`,
  ),
  ...['toolchain', 'linux', 'builtin', 'observe', 'user', 'drivers', 'guest', 'host'].map(
    (name) => `kernel/${name}/`,
  ),
  'machine/',
];
const KERNEL_SPECIFIC = /^kernel\/(toolchain|linux|builtin)\//;
const USER_INTERFACE = /^(ink|react)(\/|$)/;

const fromRoot = (file) => path.relative(ROOT, file).replaceAll(path.sep, '/');
const layerOf = (file) => LAYERS.findIndex((layer) => file.startsWith(layer));

/** Why this file may not import that module, if it may not. */
function objection(file, specifier) {
  if (USER_INTERFACE.test(specifier) && !file.startsWith('source/dashboard/')) {
    return 'Only source/dashboard/ knows the user interface.';
  }
  if (!specifier.startsWith('.')) return undefined;
  const imported = path.posix.join(path.posix.dirname(file), specifier);
  if (layerOf(imported) < layerOf(file)) {
    return `${LAYERS[layerOf(file)]} may import only the layers below it. See docs/architecture.md.`;
  }
  if (imported.startsWith('source/kfetch/') && /^source\/dashboard\/(?!kfetch\/)/.test(file)) {
    return 'In the dashboard, only the panes in kfetch/ know the exercise.';
  }
  if (KERNEL_SPECIFIC.test(imported) && !/^(kernel|source\/target)\//.test(file)) {
    return 'Only source/target/ knows which kernel runs, so go through it.';
  }
  return undefined;
}

export const layers = {
  create(context) {
    const file = fromRoot(context.filename);
    const check = (node) => {
      const specifier = (node.source ?? node.argument?.literal)?.value;
      const message = typeof specifier === 'string' && objection(file, specifier);
      if (message) context.report({ node, message });
    };
    return {
      Program(node) {
        if (layerOf(file) < 0) context.report({ node, message: 'This file is in no layer.' });
      },
      'ImportDeclaration, ImportExpression, TSImportType': check,
      'ExportNamedDeclaration, ExportAllDeclaration': check,
    };
  },
};
