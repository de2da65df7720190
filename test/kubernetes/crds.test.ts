import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import * as z from 'zod';
import { generatedFiles } from '../../scripts/crds/files.ts';
import { plurals } from '../../src/kubernetes/api/objects.ts';
import { conditionTypes } from '../../src/policy/conditions.ts';
import { limits } from '../../src/input/limits.ts';
import { apiVersion } from '../../src/policy/manifest.ts';
import { policySchema, roleSchema } from '../../src/policy/schema.ts';
import { patternFields, type Kind } from '../../src/policy/model.ts';
import { projectRoot } from '../support/ketogate.ts';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');
const crdOf = (kind: Kind) => parse(read(`crds/${plurals[kind]}.yaml`)).spec;
const schemaOf = (kind: Kind) => crdOf(kind).versions[0].schema.openAPIV3Schema;

/** Declared only so that the refusal can name it. */
const decoy = 'condition';

/** Every field below a schema, as `[path, schema, required]`. */
function fieldsOf(schema: any, at: string): [string, any, boolean][] {
  const inner = schema.additionalProperties ?? schema.items;
  if (inner) return fieldsOf(inner, at + (schema.items ? '[]' : '.KEY'));
  return Object.entries<any>(schema.properties ?? {}).flatMap(([name, field]) => [
    [`${at}.${name}`, field, schema.required?.includes(name) ?? false],
    ...fieldsOf(field, `${at}.${name}`),
  ]);
}

describe.each([
  ['AccessPolicy', policySchema],
  ['AccessRole', roleSchema],
] as const)('the CRD of %s', (kind, validator) => {
  const { spec } = schemaOf(kind).properties;
  const expected: any = z.toJSONSchema(validator, { io: 'input', unrepresentable: 'any' });

  it('is served where the controller looks', () => {
    const { group, versions, names } = crdOf(kind);
    expect([`${group}/${versions[0].name}`, names.kind, names.plural]).toEqual([apiVersion, kind, plurals[kind]]);
  });

  it("has the validator's fields, types and values", () => {
    const outline = ({ properties, required }: any) => ({
      // A rule requires `subjects`, since a public policy has none.
      required: required.filter((name: string) => name !== 'subjects'),
      fields: Object.entries<any>(properties)
        .filter(([name]) => name !== decoy)
        .map(([name, field]) => [name, field.type ?? 'object', field.enum, field.minLength, field.items?.type]),
    });
    expect(outline(spec)).toEqual(outline(expected));
  });

  it('counts exactly its own fields when it looks for unknown ones', () => {
    const { rule, message } = spec['x-kubernetes-validations'][0];
    const optional = Object.keys(spec.properties).filter((name) => !spec.required.includes(name));
    expect(rule).toContain(`<= ${spec.required.length} + `);
    expect(rule.match(/(?<=has\(self\.)\w+/g)).toEqual(optional);
    expect(message).toContain(Object.keys(expected.properties).join(', '));
  });

  it('describes every field', () => {
    expect(fieldsOf(schemaOf(kind), '').filter(([, field]) => !field.description)).toEqual([]);
  });
});

const generated = generatedFiles();

it.each([...generated.keys()])('%s is up to date; if not, run "npm run generate"', (path) => {
  expect(read(path)).toBe(generated.get(path));
});

describe("AccessPolicy's schema", () => {
  const { spec } = schemaOf('AccessPolicy').properties;
  const { conditions } = spec.properties;

  it('knows every condition type and option', () => {
    const { rule } = spec['x-kubernetes-validations'].find(({ rule }: any) => rule.includes("'deny'"));
    expect(rule.match(/\w+Condition\b/g)).toEqual([...conditionTypes.keys()]);
    const options = new Set([...conditionTypes.values()].flatMap(({ options }) => options));
    expect(Object.keys(conditions.additionalProperties.properties.options.properties)).toEqual([...options]);
  });

  it("has the validator's limits", () => {
    expect(conditions.maxProperties).toBe(limits.conditionsInPolicy);
    for (const field of patternFields) {
      expect(spec.properties[field]).toMatchObject({
        maxItems: limits.patternsInList,
        items: { maxLength: limits.patternLength },
      });
    }
  });
});
