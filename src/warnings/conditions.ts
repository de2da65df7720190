import { quote, type Problem } from '../input/problem.ts';
import { isRequestKey, requestKeyPrefixes } from '../policy/attributes.ts';
import { limits } from '../input/limits.ts';
import type { Condition, PolicySpec } from '../policy/model.ts';
import { unknownType, type CompiledPolicy } from '../policy/compile.ts';
import { conditionTypes } from '../policy/conditions.ts';
import { isHttpMethod } from './methods.ts';
import { nearRequestKey } from './near-key.ts';
import { firstAdvice, type WarningRule } from './rule.ts';
import { blankAtEnd } from './text.ts';

interface KeyUse extends Condition {
  readonly isHttp: boolean;
}

const pseudoHeaders: ReadonlyMap<string, string> = new Map([
  ['host', 'host'],
  [':authority', 'host'],
  [':path', 'path'],
  [':method', 'method'],
  [':scheme', 'scheme'],
]);

const keyRules: readonly WarningRule<KeyUse>[] = [
  ({ key }) => blankAtEnd(key),
  ({ key }) => {
    const name = /^header\.(host|:.*)$/i.exec(key)?.[1]?.toLowerCase();
    if (name === undefined) return false;
    const meant = pseudoHeaders.get(name);
    return {
      message: 'is missing or not normalized, depending on the proxy and the client',
      help: meant === undefined ? 'use the key "host", "path" or "method"' : `use the key ${quote(meant)}`,
    };
  },
  ({ key }) =>
    requestKeyPrefixes.includes(key) && { message: 'lacks a name', help: `write it like ${quote(`${key}NAME`)}` },
  ({ key, type, isHttp }) => {
    const meant = nearRequestKey(key, isHttp);
    // Under any key that is not ours, a range is compared with the client's address, which is what was meant.
    if (meant === undefined || (type === 'CIDRCondition' && meant.startsWith('remoteI'))) return false;
    return { message: 'is not a key that a request from Envoy has', help: `did you mean ${quote(meant)}?` };
  },
  ({ key, isHttp }) =>
    (/^(request\.)?(query(_?(params?|string))?|cookies?)[.[]/i.test(key) ||
      (isHttp && /^(request\.)?(query|params?|body|form|url)([.[]|$)/i.test(key))) && {
      message: 'is not a key that a request from Envoy has, since query, cookies and body are not parsed',
      help: 'test "path", "header.NAME" or "claim.NAME", or check this in the application',
    },
  ({ key, type }) =>
    (type === 'BooleanCondition' || type === 'StringPairsEqualCondition') &&
    isRequestKey(key) &&
    !key.startsWith('claim.') && {
      message: `is always text in a request from Envoy, which does not suit a ${type}`,
      help: 'use a StringEqualCondition',
    },
];

const missingResourcePart: WarningRule<Condition> = ({ options: { value = '', delimiter = '' } }) =>
  value === '' && {
    message: `has no "value", so it ${delimiter === '' ? 'always holds' : 'only looks for an empty part'}`,
    help: 'set options.value to the text that the resource must contain',
  };

/** On a deny an unknown type is an error. */
function typeWarnings(condition: Condition, { errors }: CompiledPolicy): Problem[] {
  const { key, type, options } = condition;
  if (errors.some(({ path }) => path[0] === 'conditions' && path[1] === key)) return [];
  const known = conditionTypes.get(type)?.options;
  if (!known) {
    const problem = unknownType(condition);
    return [{ ...problem, message: `${problem.message}, so this grants nothing` }];
  }
  return Object.keys(options)
    .filter((name) => !known.includes(name))
    .map((name) => ({
      path: ['conditions', key, 'options', name],
      message: `is no option of ${type}`,
      help: 'remove it',
    }));
}

export function conditionWarnings(spec: PolicySpec, compiled: CompiledPolicy): Problem[] {
  if (spec.conditions.length === 0 || spec.conditions.length > limits.conditionsInPolicy) return [];
  const isHttp =
    spec.flavor === 'path' || spec.resources[0]?.startsWith('/') === true || spec.actions.some(isHttpMethod);
  const onKeys = spec.conditions.flatMap((condition) => {
    // This type does not use its key.
    const advice =
      condition.type === 'ResourceContainsCondition'
        ? missingResourcePart(condition)
        : firstAdvice(keyRules, { ...condition, key: condition.key.slice(0, limits.patternLength), isHttp });
    return advice ? [{ path: ['conditions', condition.key], ...advice }] : [];
  });
  return [...spec.conditions.flatMap((condition) => typeWarnings(condition, compiled)), ...onKeys];
}
