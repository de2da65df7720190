import { quote } from '../../input/problem.ts';
import { parseRange } from '../../net/address.ts';
import { limits } from '../../input/limits.ts';
import { attributeOf } from '../../policy/formula/domains.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import type { Mention } from '../mentions.ts';
import { lowerCaseMethod, severalMethodsIn } from '../methods.ts';
import { firstAdvice, type Advice, type WarningRule } from '../rule.ts';
import { blankAtEnd, missingSpiffeScheme } from '../text.ts';
import { urlPathRules } from '../url-paths.ts';

// The wording for a value that a request cannot have, with the best fix that is known for it.

const hostForm = 'the host is compared in lower case, without a scheme, a port or a final dot';

const pathForm = 'is compared decoded, without a query';
const addressForm = { message: 'an address stands alone, without a port or a range', help: 'write it like "10.1.2.3"' };
const principalForm = { message: 'a principal starts with its scheme', help: 'start it with "spiffe://"' };

/** By the attribute's name. */
const forms: Partial<Record<string, Advice>> = {
  method: { message: 'an HTTP method is one upper-case word', help: 'write it like "DELETE"' },
  path: {
    message: `a path starts with "/", and ${pathForm} or a "." or ".." segment`,
    help: 'write it like "/pay roll"',
  },
  segments: {
    message: `a segment ${pathForm} or a "/", and is never "." or ".."`,
    help: 'write one segment, like "pay roll"',
  },
  host: { message: hostForm, help: 'write it like "shop.example"' },
  scheme: { message: 'a scheme is one lower-case word', help: 'write "http" or "https"' },
  port: { message: 'a port is from 1 to 65535, and is text under "destinationPort"', help: 'correct it' },
  address: addressForm,
  destinationAddress: addressForm,
  principal: principalForm,
  destination: principalForm,
};

/** The lists stand for the path and the method. */
export function attributeNameOf(value: Operand): string {
  return value.root === 'resource' ? 'path' : value.root === 'action' ? 'method' : (attributeOf(value)?.name ?? '');
}

export function formOf(value: Operand, isPartly: boolean): Advice {
  const { message, help } = forms[attributeNameOf(value)] ?? {
    message: 'no proxy sends such a value',
    help: 'correct it',
  };
  return { message: `${isPartly ? 'has a choice that ' : ''}never matches: ${message}`, help };
}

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

const scheme: WarningRule<string> = (text) => {
  const meant = /^(https?)(?::|:\/\/)?$/i.exec(text)?.[1]?.toLowerCase() ?? text;
  return meant !== text && { message: 'is not how a scheme arrives', help: `write ${quote(meant)}` };
};

const urlPath: WarningRule<string> = (text) => firstAdvice(urlPathRules, { text, outside: text, flavor: 'exact' });

/** By the attribute's name. Some of the fixes for a condition do not suit a `when`. */
function rulesForEquals(inWhen: boolean): Partial<Record<string, readonly WarningRule<string>[]>> {
  const wildcard: WarningRule<string> = (text) =>
    (inWhen ? /^\*|\*$/ : /\*/).test(text) && {
      message: `has a "*", which is plain text in a ${inWhen ? 'comparison' : 'StringEqualCondition'}`,
      help: inWhen ? 'use startsWith, endsWith or matches' : 'use a StringMatchCondition',
    };
  const range: WarningRule<string> = (text) =>
    parseRange(text) !== undefined && {
      message: 'is a range, but is compared as text',
      help: inWhen ? `use cidr(${quote(text)}).containsIP(…)` : 'use a CIDRCondition',
    };
  const severalMethods: WarningRule<string> = (text) => {
    const either = severalMethodsIn(text)?.join('|');
    const help = `list them in "actions", or use ${inWhen ? 'matches' : 'a StringMatchCondition'} with`;
    return either !== undefined && { message: 'is one method, not several', help: `${help} ${quote(`^(${either})$`)}` };
  };
  return {
    host: [wildcard, unnormalizedHost],
    principal: [missingSpiffeScheme, principal, wildcard],
    destination: [missingSpiffeScheme, principal, wildcard],
    method: [severalMethods, lowerCaseMethod],
    path: [(text) => text.startsWith('/') && (wildcard(text) || urlPath(text))],
    scheme: [scheme],
    address: [range],
    destinationAddress: [range],
  };
}

const equalsRules = { when: rulesForEquals(true), conditions: rulesForEquals(false) };

/** Without escapes, classes and the heads of groups, which have capitals and colons that are not text. */
const hostExpression: WarningRule<string> = (expression) => {
  const text = expression.replace(/\\[pPx]\{\w*\}|\\[pP]\w|\\x\w\w|\\[^d]|\[[^[\]]*\]|\(\?(?:P?<\w+>|[\w-]*:)/g, '_');
  const hasCapitals = /\p{Lu}/u.test(text) && !/\(\?\w*i/.test(expression);
  const hasPort = /^[^:]*[a-z]:(\d+|\\d\+)\$?$|^:\d+$/i.test(text);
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

const headerName: WarningRule<string> = (name) =>
  /[A-Z]/.test(name) && {
    message: 'never matches the name of a header, which is lower-case',
    help: `write ${quote(name.toLowerCase())}`,
  };

/** By the test, and then by the attribute's name. */
const otherRules: Partial<Record<string, Partial<Record<string, WarningRule<string>>>>> = {
  has: { headers: headerName },
  matches: { host: hostExpression, principal: anchoredPrincipal, destination: anchoredPrincipal },
  contains: { host: hostExpression },
  startsWith: { path: urlPath, principal: missingSpiffeScheme, destination: missingSpiffeScheme },
};

export function adviceOnValue({ path, operand, how, constant }: Mention): Advice | false | undefined {
  if (typeof constant !== 'string' || constant.length > limits.patternLength) return undefined;
  const name = attributeNameOf(operand);
  if (how !== '==') return otherRules[how]?.[name]?.(constant);
  const place = path[0] === 'when' ? 'when' : 'conditions';
  return firstAdvice([...(place === 'when' ? [] : [blankAtEnd]), ...(equalsRules[place][name] ?? [])], constant);
}
