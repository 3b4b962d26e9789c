import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** Imports run one way: cli.tsx → source → kernel → machine. */
const forbidImports = (files, group, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ group, message }] }] },
});
const ui = ['ink', 'react', '**/dashboard/**', '**/cli.js'];

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { files: ['source/**/*.{ts,tsx}'], ...reactHooks.configs.flat.recommended },
  {
    files: ['cli.tsx', '{source,kernel,machine}/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  forbidImports(['source/**'], ['**/cli.js'], 'Nothing imports the entry point.'),
  forbidImports(['source/{session,check}/**'], ui, 'A session knows no user interface.'),
  forbidImports(['kernel/**'], [...ui, '**/source/**'], 'kernel/ builds on machine/ alone.'),
  forbidImports(
    ['machine/**'],
    [...ui, '**/source/**', '**/kernel/**'],
    'The machine knows no kernel and no user interface.',
  ),
);
