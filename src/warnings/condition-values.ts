import { quote, type Problem } from '../input/problem.ts';
import { parseRange } from '../net/address.ts';
import { limits } from '../input/limits.ts';
import type { Condition } from '../policy/model.ts';
import { lowerCaseMethod, severalMethodsIn } from './methods.ts';
import { firstAdvice, type WarningRule } from './rule.ts';
import { blankAtEnd, missingSpiffeScheme, regexNeedsCapitals, textOfRegex } from './text.ts';
import { urlPathRules } from './url-paths.ts';

type RulesByKey = ReadonlyMap<string, readonly WarningRule<string>[]>;

const hostForm = 'the host is compared in lower case, without a scheme, a port or a final dot';

const wildcard: WarningRule<string> = (text) =>
  text.includes('*') && {
    message: 'has a "*", which is plain text in a StringEqualCondition',
    help: 'use a StringMatchCondition',
  };

const unnormalizedHost: WarningRule<string> = (text) => {
  const host = /^(?:https?:\/\/)?(\[[\da-f:.]+\]|[\w.-]*[\w-])\.?(?::\d*)?\/?$/.exec(text.toLowerCase())?.[1];
  return host !== undefined && host !== text && { message: `never matches: ${hostForm}`, help: `write ${quote(host)}` };
};

/** A certificate's DNS name or subject may be a principal too, so only a trust domain with a path is suspect. */
const principal: WarningRule<string> = (text) =>
  /^[\w.-]+\/[\w./-]+$/.test(text) && {
    message: 'lacks the scheme that Envoy sends',
    help: `write ${quote(`spiffe://${text}`)}`,
  };

const severalMethods: WarningRule<string> = (text) => {
  const methods = severalMethodsIn(text);
  return (
    methods && {
      message: 'is one method, not several',
      help: `list them in "actions", or use a StringMatchCondition with ${quote(`^(${methods.join('|')})$`)}`,
    }
  );
};

const addressRange: WarningRule<string> = (text) =>
  parseRange(text) !== undefined && { message: 'is a range, but is compared as text', help: 'use a CIDRCondition' };

const urlPath: WarningRule<string> = (text) =>
  text.startsWith('/') && (wildcard(text) || firstAdvice(urlPathRules, { text, outside: text, flavor: 'exact' }));

const scheme: WarningRule<string> = (text) => {
  const meant = /^(https?)(?::|:\/\/)?$/i.exec(text)?.[1]?.toLowerCase() ?? text;
  return meant !== text && { message: 'is not how a scheme arrives', help: `write ${quote(meant)}` };
};

const equalsRules: RulesByKey = new Map([
  ['host', [wildcard, unnormalizedHost]],
  ['sourcePrincipal', [missingSpiffeScheme, principal, wildcard]],
  ['destinationPrincipal', [missingSpiffeScheme, principal, wildcard]],
  ['method', [severalMethods, lowerCaseMethod]],
  ['path', [urlPath]],
  ['scheme', [scheme]],
  ['remoteIPAddress', [addressRange]],
  ['remoteIpAddress', [addressRange]],
  ['destinationIPAddress', [addressRange]],
]);

const hostExpression: WarningRule<string> = (expression) => {
  const text = textOfRegex(expression);
  const hasCapitals = regexNeedsCapitals(expression);
  const hasPort = /^[^:]*[a-z]:(\d+|\\d\+)\$?$/i.test(text);
  return (
    (hasCapitals || hasPort) && {
      message: `has ${hasPort ? 'a port' : 'capitals'}, but ${hostForm}`,
      help: hasPort ? 'remove the port' : 'write it in lower case',
    }
  );
};

const anchoredPrincipal: WarningRule<string> = (expression) =>
  /^\^[\w\\.-]+\/ns\//.test(expression) && {
    message: 'lacks the scheme that Envoy sends',
    help: `write ${quote(`^spiffe://${expression.slice(1)}`)}`,
  };

const matchesRules: RulesByKey = new Map([
  ['host', [hostExpression]],
  ['sourcePrincipal', [anchoredPrincipal]],
  ['destinationPrincipal', [anchoredPrincipal]],
]);

/** Values that the request's key can never have. */
export function valueWarnings({ key, type, options }: Condition): Problem[] {
  const isEquals = type === 'StringEqualCondition';
  if (!isEquals && type !== 'StringMatchCondition') return [];
  const option = isEquals ? 'equals' : 'matches';
  const text = options[option];
  if (typeof text !== 'string' || text.length > limits.patternLength) return [];
  const rules = isEquals ? [blankAtEnd, ...(equalsRules.get(key) ?? [])] : (matchesRules.get(key) ?? []);
  const advice = firstAdvice(rules, text);
  if (!advice) return [];
  return [
    { path: ['conditions', key, 'options', option], message: `${quote(text)} ${advice.message}`, help: advice.help },
  ];
}
