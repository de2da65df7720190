import { isMapping } from '../../input/shape.ts';
import { unreadable } from '../../input/unreadable.ts';
import { not, or } from '../../policy/formula/formula.ts';
import { hasType, variable, type Goal, type Model, type Variable } from '../goal.ts';

// `request.body` and `mcp.arguments`. They are JSON like a claim, but a key in another letter case makes one unreadable.

export const jsonBody = variable('request', 'body');
export const mcpArguments = variable('mcp', 'arguments');

export function bodyAxiom(value: Variable): Goal {
  const { root, path } = value;
  if (path.length === 1) return root === 'mcp' ? hasType(value, 'map') : not(hasType(value, 'missing'));
  return or(hasType(variable(root, ...path.slice(0, -1)), 'map'), hasType(value, 'unreadable'));
}

/** The JSON that the model's variables at and below this one make up. */
export function bodyIn(model: Model, outer: Variable): unknown {
  const { value } = model.get(outer.name) ?? { value: {} };
  if (!isMapping(value)) return value === unreadable ? undefined : value;
  const entries = [...model.values()].flatMap(({ variable: inner, value: held }) => {
    if (variable(inner.root, ...inner.path.slice(0, -1)).name !== outer.name || held === undefined) return [];
    const key = String(inner.path.at(-1));
    return [held === unreadable ? [inOtherCase(key), 1] : [key, bodyIn(model, inner)]] as [string, unknown][];
  });
  return Object.fromEntries(entries);
}

function inOtherCase(key: string): string {
  return key === key.toUpperCase() ? key.toLowerCase() : key.toUpperCase();
}
