import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

// A folder of src may import only from the layers above its own, types included.
const layers = [
  ['pacing'],
  ['input'],
  ['net'],
  ['config'],
  ['patterns'],
  ['cel'],
  ['policy'],
  ['engine'],
  ['telemetry', 'warnings'],
  ['inspect'],
  ['request'],
  ['store', 'convert'],
  ['kubernetes', 'rollout', 'analysis'],
  ['envoy', 'rest', 'forward-auth'],
  ['server'],
  ['cli', 'library'],
];

const importDirections = layers.flatMap((layer, depth) =>
  layer.map((folder) => {
    const closed = layers
      .slice(depth)
      .flat()
      .filter((other) => other !== folder);
    const message = `${folder} may not import ${closed.join(', ')}`;
    const regex = `^(\\.\\.\\u002f)+(${closed.join('|')})\\u002f`;
    return {
      files: [`src/${folder}/**/*.ts`],
      rules: {
        'no-restricted-syntax': [
          'error',
          {
            selector: `:matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType)[source.value=/${regex}/]`,
            message,
          },
        ],
      },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  {
    files: ['{src,bench,scripts,playground}/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      complexity: ['error', 15],
      'max-depth': ['error', 4],
      'max-lines': ['error', 300],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  ...importDirections,
  {
    files: ['test/**/*.ts', '*.ts'],
    extends: [tseslint.configs.recommended],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
