import { readFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import * as z from 'zod';
import { configKeys, type ConfigKey } from '../src/config/keys.ts';
import { configSchema } from '../src/config/schema.ts';

// The chart's values.schema.json is written by hand, except for the sections that go to the program as they are.

type Schema = z.core.JSONSchema.JSONSchema;

export const valuesSchemaFile = 'charts/ketogate/values.schema.json';

const notice = 'Generated from src/config by `npm run generate`. Do not edit.';
const sections = ['mapping', 'denials', 'serve.cors'];

/** The strings that the program reads as a number or a boolean. Go's and JSON Schema's patterns share no "ignore case". */
const textPatterns: Partial<Record<ConfigKey['type'], string>> = {
  number: '^-?[0-9]+$',
  boolean: '^([01]|[tT]([rR][uU][eE])?|[fF]([aA][lL][sS][eE])?)$',
};

/** What the file should hold. */
export async function valuesSchema(): Promise<string> {
  const values = JSON.parse(readFileSync(valuesSchemaFile, 'utf8')) as Schema;
  const config = configFileSchema();
  for (const section of sections) {
    const path = section.split('.');
    const { properties } = schemaAt(config, path);
    Object.assign(schemaAt(values, ['config', ...path]), { $comment: notice, properties });
  }
  return format(JSON.stringify(values), { ...(await resolveConfig(valuesSchemaFile)), parser: 'json' });
}

/** The config's schema, widened by what `loadConfig` converts before it checks. */
function configFileSchema(): Schema {
  const config = z.toJSONSchema(configSchema, {
    target: 'draft-07',
    io: 'input',
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      delete jsonSchema.default;
      addBareWords(zodSchema, jsonSchema);
    },
  });
  for (const { path, type } of configKeys()) {
    const setting = schemaAt(config, path);
    const pattern = textPatterns[type];
    if (pattern !== undefined) alsoTake(Object.assign(setting, { pattern }), 'string');
    if (path[0] === 'serve' && path.includes('cors')) alsoTake(setting, 'string', 'null');
  }
  return config;
}

/** Such as `principal` for `principal: {}`. */
function addBareWords(source: z.core.$ZodType, schema: Schema): void {
  const words = Object.keys(schema.properties ?? {}).filter((word) => z.safeParse(source, word).success);
  if (words.length > 0) alsoTake(Object.assign(schema, { pattern: `^(${words.join('|')})$` }), 'string');
}

/** With a list of types Helm names the one mistake. With `anyOf` it would list why each choice fails. */
function alsoTake(schema: Schema, ...types: string[]): void {
  Object.assign(schema, { type: [...new Set([schema.type, ...types].flat())] });
}

function schemaAt(root: Schema, path: readonly string[]): Schema {
  return path.reduce((schema, name) => {
    const inner = schema.properties?.[name];
    if (typeof inner !== 'object') throw new Error(`the schema has no ${path.join('.')}`);
    return inner;
  }, root);
}
