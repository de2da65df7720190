import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { valuesSchema, valuesSchemaFile } from '../../scripts/values-schema.ts';
import { projectRoot } from '../support/ketogate.ts';
import { switches } from './switches.ts';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');
const values = parse(read('charts/ketogate/values.yaml'));
const schema = JSON.parse(read(valuesSchemaFile));

/** The dotted path of each value. What the schema leaves open, or an empty mapping, is one value. */
function pathsIn(section: any, shape: any = schema, prefix = ''): string[] {
  return Object.keys(section).flatMap((key) => {
    const inner = shape.properties[key];
    const isSection = inner?.properties && Object.keys(section[key]).length > 0;
    return isSection ? pathsIn(section[key], inner, `${prefix}${key}.`) : [prefix + key];
  });
}

const at = (root: any, path: string) => path.split('.').reduce((section, key) => section?.[key], root);
const shapeAt = (path: string) => path.split('.').reduce((shape, key) => shape.properties[key], schema);
const paths = pathsIn(values);
const sections = [
  ...new Set(paths.flatMap((path) => [...path.matchAll(/\./g)].map((dot) => path.slice(0, dot.index)))),
];

test('the schema names the values and no others', () => {
  // A chart that is a dependency of another gets `global` from Helm, and `enabled` for its `condition`.
  expect(Object.keys(schema.properties)).toEqual(['global', 'enabled', ...Object.keys(values)]);
  for (const section of sections) {
    expect(Object.keys(shapeAt(section).properties), section).toEqual(Object.keys(at(values, section)));
  }
  for (const shape of [schema, ...sections.map(shapeAt)]) expect(shape.additionalProperties).toBe(false);
});

test('the schema refuses a value that is set to null, which Helm would remove from under the templates', () => {
  // An upgrade with --reuse-values lacks the values that are newer than the installed chart.
  const newer = [
    'ports.forwardAuth',
    'config.dryRunNamespaces',
    'config.publicNamespaces',
    'config.denials',
    'config.forwardAuth',
    'networkPolicy.forwardAuthFrom',
    'sidecar.namespaceResources',
    'identitySecret',
  ];
  const optional = ['global', 'enabled', 'resources', 'sidecar.resources', ...newer];
  for (const [prefix, shape] of [['', schema], ...sections.map((section) => [`${section}.`, shapeAt(section)])]) {
    expect(shape.required).toEqual(Object.keys(shape.properties).filter((key) => !optional.includes(prefix + key)));
  }
});

test('the schema is up to date with the config; if not, run "npm run generate"', async () => {
  expect(read(valuesSchemaFile)).toBe(await valuesSchema());
});

test('the docs list every value, and each default that they give is the real one', () => {
  const [, table] = read('docs/install.md').split('\n## Values\n');
  const rows = [...table!.matchAll(/^\| `([\w.]+)` \| (?:`(.*?)` )?\|/gm)];
  expect(rows.map(([, path]) => path)).toEqual(paths);
  for (const [, path, given] of rows) if (given) expect(parse(given), path).toEqual(at(values, path!));
});

test('the end-to-end suite sets every value', () => {
  const isSet = (path: string) => Object.values(switches).some((one) => at(one.values, path) !== undefined);
  expect(paths.filter((path) => !isSet(path))).toEqual([]);
});

test("the chart's CRDs are a copy of crds/", () => {
  const filesIn = (folder: string) =>
    readdirSync(join(projectRoot, folder)).map((file) => [file, read(`${folder}/${file}`)]);
  expect(filesIn('charts/ketogate/files/crds'), 'run: cp crds/* charts/ketogate/files/crds').toEqual(filesIn('crds'));
});

test("the chart installs this version's image", () => {
  expect(parse(read('charts/ketogate/Chart.yaml')).appVersion).toBe(JSON.parse(read('package.json')).version);
});
