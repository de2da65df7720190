import { tests } from '@bufbuild/cel-spec/testdata/conformance.js';
import { expect, test } from 'vitest';
import { Budget } from '../../src/pacing/budget.ts';
import { ExpressionError, WhenFailure } from '../../src/cel/failure.ts';
import { requestFields } from '../../src/policy/attributes.ts';
import { buildProgram } from '../../src/cel/program.ts';
import { MapView, Scalar } from '../../src/cel/values.ts';
import { refusedCases, unsupportedSuites } from './differences.ts';
import { variables } from './support.ts';

/** A value in the form that the test data has, with a map's entries in a fixed order. */
function asData(value: any): unknown {
  if (value === null) return { nullValue: null };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'bigint') return { int64Value: String(value) };
  if (typeof value === 'number') return { doubleValue: Number.isFinite(value) ? value : String(value) };
  if (value instanceof Uint8Array) return { bytesValue: Buffer.from(value).toString('base64') };
  if (Array.isArray(value)) return { listValue: value.length > 0 ? { values: value.map(asData) } : {} };
  if (value instanceof MapView) {
    const entries = value.keys().map((key) => ({ key: asData(key), value: asData(value.get(key)) }));
    return { mapValue: entries.length > 0 ? { entries } : {} };
  }
  const { kind, value: held } = value as Scalar;
  if (kind === 'uint') return { uint64Value: String(held) };
  const longNames: any = { timestamp: 'google.protobuf.Timestamp', duration: 'google.protobuf.Duration' };
  return { [`${kind}Value`]: longNames[String(held)] ?? String(held) };
}

function written(data: unknown): string {
  return JSON.stringify(data, (key, value) => (key === 'entries' ? value.map(written).sort() : value));
}

function outcomeOf({ expr, value = { boolValue: true }, evalError, anyEvalErrors }: any): string {
  const expectsError = Boolean(evalError ?? anyEvalErrors);
  try {
    const result = buildProgram(expr, requestFields).evaluate({
      variables: variables(),
      budget: new Budget(100),
      locals: [],
    });
    if (result instanceof WhenFailure) return expectsError ? 'conforms' : 'fails';
    return !expectsError && written(asData(result)) === written(value) ? 'conforms' : 'differs';
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return expectsError ? 'conforms' : 'refused';
  }
}

/** A `when` has fixed variables and no protobuf messages, so cases that declare their own do not apply. */
function applies({ expr, typeEnv, bindings, container }: any): boolean {
  return !typeEnv && !bindings && !container && !/TestAllTypes|google\.protobuf\.\w+\s*\{/.test(expr);
}

const cases = tests.suites!.flatMap((suite) =>
  (unsupportedSuites.includes(suite.name) ? [] : (suite.suites ?? [])).flatMap((section) =>
    (section.tests ?? [])
      .filter(({ original }) => applies(original))
      .map(({ original }) => ({ name: `${suite.name}/${section.name}/${original.name}`, original })),
  ),
);

test("CEL's conformance cases pass, but for those listed, which are refused when compiling", () => {
  const outcomes = cases.map(({ name, original }) => [name, outcomeOf(original)]);
  const listed = Object.values(refusedCases).flat();
  expect(Object.fromEntries(outcomes.filter(([, outcome]) => outcome !== 'conforms'))).toEqual(
    Object.fromEntries(listed.map((name) => [name, 'refused'])),
  );
  expect(cases.length).toBeGreaterThan(1100);
});
