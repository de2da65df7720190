import { expect } from 'vitest';
import { Conversion } from '../../src/convert/conversion.ts';
import { writeYaml } from '../../src/convert/output.ts';
import { parseDocuments, type Document } from '../../src/input/document.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { validate } from '../../src/warnings/warnings.ts';
import { parseManifest } from '../../src/policy/manifest.ts';
import type { Stored } from '../../src/policy/model.ts';
import { check, engineWith } from '../support/objects.ts';

/** Reads output back, as `serve --policies` would. */
export function objectsIn(yaml: string): Stored[] {
  return parseDocuments('output.yaml', yaml).map(({ value }, at) => {
    const parsed = parseManifest(value);
    if (!parsed.ok) throw new Error(JSON.stringify(parsed.problems));
    const { name, namespace = 'default', spec } = parsed.value;
    return { key: `${spec.kind}/${namespace}/${name}`, namespace, source: { store: 'file', name }, created: at, spec };
  });
}

/** Files by name. What is not text is written as indented JSON. */
export function documentsOf(files: Record<string, unknown>): Document[] {
  return Object.entries(files).flatMap(([name, content]) =>
    parseDocuments(name, typeof content === 'string' ? content : JSON.stringify(content, undefined, 2)),
  );
}

/** Runs a conversion, and decides by its YAML with `root` for the root namespace. */
export function converted(work: (conversion: Conversion) => void, skipUnsupported = false) {
  const conversion = new Conversion({ skipUnsupported });
  work(conversion);
  const objects = objectsIn(writeYaml(conversion.manifests).join(''));
  expect(new Set(objects.map(({ key }) => key)).size).toBe(objects.length);
  const engine = engineWith(objects, 'root');
  const decide = (question: Parameters<typeof check>[0]) => engine.decide(check(question));
  return {
    specs: objects.map(({ spec }): any => spec),
    objects,
    refusals: [...conversion.refusals],
    warnings: [...conversion.warnings],
    decide,
    allows: (question: Parameters<typeof check>[0]) => decide(question).allowed,
    findings: () =>
      objects.flatMap(({ spec }) => [runNow(validate(spec))]).flatMap((f) => [...f.errors, ...f.warnings]),
  };
}
