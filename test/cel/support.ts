import { describeProblem } from '../../src/input/problem.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { requestFields } from '../../src/policy/attributes.ts';
import { LazyMap } from '../../src/cel/bindings.ts';
import { compileWhen, WhenFailure } from '../../src/cel/compile.ts';
import type { WhenContext, WhenVariables } from '../../src/cel/variables.ts';

export function context(values: Record<string, unknown>): WhenContext {
  return { value: (key) => (Object.hasOwn(values, key) ? values[key] : undefined), keys: () => Object.keys(values) };
}

function lazyMap(values): LazyMap {
  const { value, keys } = context(values);
  return new LazyMap(value, keys);
}

export function request(fields: object = {}, headers: object = { 'x-team': 'shop' }) {
  return {
    method: 'GET',
    path: '/users/maria/orders',
    segments: ['users', 'maria', 'orders'],
    query: lazyMap({ page: ['1', '2'] }),
    host: 'shop.example',
    authority: 'Shop.example:443',
    scheme: 'https',
    headers: lazyMap(headers),
    address: '10.1.2.3',
    principal: 'spiffe://cluster.local/ns/shop/sa/web',
    destination: 'spiffe://cluster.local/ns/shop/sa/orders',
    port: 8080,
    ...fields,
  };
}

export function variables(given: Partial<WhenVariables> = {}): WhenVariables {
  return {
    subject: 'user:maria',
    resource: '/users/maria/orders',
    action: 'GET',
    roles: ['group:support', 'admin'],
    claims: {},
    request: request(),
    context: context({}),
    now: Date.parse('2027-07-01T22:30:00Z'),
    ...given,
  };
}

export function compiled(text: string) {
  const parsed = compileWhen(text, requestFields);
  if (!parsed.ok) throw new Error(parsed.problems.map(describeProblem).join('\n'));
  return parsed.value;
}

/** The result, or the message of the failure. */
export function answerOf(text: string, given: Partial<WhenVariables> = {}, budget = new Budget(50)) {
  const result = compiled(text).evaluate(variables(given), budget);
  return result instanceof WhenFailure ? result.message : result;
}
