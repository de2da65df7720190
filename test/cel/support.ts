import { describeProblem } from '../../src/input/problem.ts';
import { Budget } from '../../src/pacing/budget.ts';
import { compileWhen, WhenFailure } from '../../src/cel/compile.ts';
import type { WhenContext, WhenRequest, WhenVariables } from '../../src/cel/variables.ts';

export function context(values: Record<string, unknown>): WhenContext {
  return { value: (key) => (Object.hasOwn(values, key) ? values[key] : undefined), keys: () => Object.keys(values) };
}

export function request(fields: Partial<WhenRequest> = {}, headers: object = { 'x-team': 'shop' }): WhenRequest {
  const byName = new Map(Object.entries(headers));
  return {
    method: 'GET',
    path: '/users/maria/orders',
    segments: ['users', 'maria', 'orders'],
    query: new Map([['page', ['1', '2']]]),
    host: 'shop.example',
    authority: 'Shop.example:443',
    scheme: 'https',
    header: (name) => byName.get(name),
    headerNames: () => [...byName.keys()],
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
  const parsed = compileWhen(text);
  if (!parsed.ok) throw new Error(parsed.problems.map(describeProblem).join('\n'));
  return parsed.value;
}

/** The result, or the message of the failure. */
export function answerOf(text: string, given: Partial<WhenVariables> = {}, budget = new Budget(50)) {
  const result = compiled(text).evaluate(variables(given), budget);
  return result instanceof WhenFailure ? result.message : result;
}
