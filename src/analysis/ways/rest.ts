import { unreadable } from '../../input/unreadable.ts';
import { claimKeyPrefix } from '../../policy/claims.ts';
import { and, not, or } from '../../policy/formula/formula.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import type { Flavor } from '../../policy/model.ts';
import { contextKeyOfTarget } from '../../policy/targets.ts';
import { jsonAt, unlessEmpty, type Example } from '../example.ts';
import { hasType, variable, type Model, type Variable } from '../goal.ts';
import {
  action,
  axiomsFor,
  claimPlace,
  claimsIn,
  groups,
  resource,
  subject,
  targetPlace,
  tasteFor,
  timeIn,
} from './common.ts';
import { at, constant, type Place } from './place.ts';
import type { Reading, Scope, Way } from './way.ts';

interface RestCheck {
  /** Of a route of Keto. */
  readonly flavor?: Flavor;
  readonly hasClaims?: boolean;
}

/** An app's check. It may have any subject, groups and context. */
export function restWay(namespace: string, scope: Scope, { flavor, hasClaims = false }: RestCheck): Way {
  const placeOf = (operand: Operand): Place => {
    const { root, path } = operand;
    const key = String(path[0]);
    if (root === 'request' || root === 'mcp') return constant(unreadable);
    if (root === 'flag') return constant(key === 'hasClaims' && hasClaims);
    if (root === 'target') return targetOfApp(key);
    if (root !== 'context' && root !== 'address' && root !== 'claims') return at(variable(root));
    if (root === 'claims' || (hasClaims && key.startsWith(claimKeyPrefix))) return claimPlace(operand, hasClaims);
    return path.length === 0 ? constant({}) : at(variable('context', ...path));
  };
  const asSent: Reading = { exists: true, placeOf };
  return {
    namespace,
    flavor,
    given: true,
    asSent,
    readingsFor: () => [asSent],
    axiomsFor: (variable) => axiomsFor(variable, scope),
    tasteFor: (variable) => tasteFor(variable, scope, namespace),
    exampleOf(model): Example {
      const text = ({ name }: Variable, otherwise: string): string =>
        (model.get(name)?.value as string | undefined) ?? otherwise;
      const check = {
        subject: text(subject, 'user:a'),
        resource: text(resource, '/'),
        action: text(action, 'GET'),
        context: unlessEmpty(contextIn(model)),
        flavor,
      };
      const held = unlessEmpty((model.get(groups.name)?.value ?? []) as string[]);
      return {
        namespace,
        check,
        groups: held,
        claims: hasClaims ? claimsIn(model) : undefined,
        at: timeIn(model, scope),
      };
    },
  };
}

/** An app may send a number, which counts as its digits. Those are a variable of their own. */
function targetOfApp(list: string): Place {
  const sent = variable('context', contextKeyOfTarget(list));
  const isNumber = hasType(sent, 'integer', 'fraction');
  const asText = targetPlace(list, sent, hasType(sent, 'missing'));
  if (list === 'serviceAccounts') return asText;
  const asNumber = targetPlace(list, variable('target', list), false);
  return { ...asText, test: (test) => or(and(not(isNumber), asText.test(test)), and(isNumber, asNumber.test(test))) };
}

function contextIn(model: Model): Record<string, unknown> {
  const context = jsonAt(model, variable('context')) as Record<string, unknown>;
  for (const { variable, value } of model.values()) {
    const key = variable.root === 'target' ? contextKeyOfTarget(String(variable.path[0])) : '';
    if (key !== '' && typeof context[key] === 'number') context[key] = Number(value) || 0;
  }
  return context;
}
