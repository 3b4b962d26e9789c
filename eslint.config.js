import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { layers } from './scripts/layers.js';

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { files: ['source/dashboard/**/*.{ts,tsx}'], ...reactHooks.configs.flat.recommended },
  {
    files: ['cli.tsx', '{source,kernel,machine}/**/*.{ts,tsx}'],
    plugins: { project: { rules: { layers } } },
    rules: {
      'project/layers': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-syntax': [
        'error',
        { selector: 'PrivateIdentifier', message: 'Mark a private member with `private`.' },
      ],
    },
  },
);
