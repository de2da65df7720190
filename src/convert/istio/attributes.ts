import { allOf, anyOf, call, compare, isInRanges, isOneOf, literal, matchesAny, type Cel } from '../cel.ts';
import { anyText, type Pattern } from '../pattern.ts';
import { rangeOf } from '../range.ts';
import { literalStar, stringPattern, type Attribute } from './attribute.ts';
import { path } from './paths.ts';
import { namespace, principal, serviceAccount, trustDomain } from './principals.ts';
import { claim, claimPathOf, requestPrincipal } from './tokens.ts';

const headerPatterns = (values: readonly string[]): Pattern[] => values.map((value) => stringPattern(value, anyText));

const method: Attribute = {
  test: (values) => matchesAny('request.method', headerPatterns(values)),
  plain: { field: 'actions', patterns: headerPatterns },
  doubt: (value) => (/[a-z]/.test(value) ? 'never matches a method, which is upper-case' : literalStar(value)),
};

// `targets.hosts` would ignore the port, and cannot be judged inside a mesh.
const host: Attribute = {
  test(values) {
    const lowered = values.map((value) => value.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
    return matchesAny('request.authority.lowerAscii()', headerPatterns(lowered));
  },
  doubt: literalStar,
};

export const port: Attribute = {
  isOfConnection: true,
  test: (values) => isOneOf('request.port', values.map(Number).map(String)),
  fault: (value) => !(/^\d+$/.test(value) && Number(value) <= 65_535) && 'is not a port',
};

function address(variable: string): Attribute {
  return {
    isOfConnection: true,
    test: (values) => isInRanges(variable, [...new Set(values.flatMap((value) => rangeOf(value) ?? []))]),
    fault: (value) => rangeOf(value) === undefined && 'is not an address or a range of them',
  };
}

function header(name: string): Attribute {
  // Envoy keeps `Host` under that name.
  if (name === 'host') return { test: (values) => matchesAny('request.authority', headerPatterns(values)) };
  const value = `request.headers[${literal(name)}]`;
  return {
    test: (values, { restricts }) =>
      allOf([
        compare(literal(name), 'in', 'request.headers'),
        restricts && !name.startsWith(':') && !values.includes('*')
          ? anyRepeatMatches(value, values)
          : matchesAny(value, headerPatterns(values)),
      ]),
  };
}

/** Envoy tries each repeat of a header alone, but a check has them joined by commas. */
function anyRepeatMatches(joined: string, values: readonly string[]): Cel {
  const parts = headerPatterns(values).map((pattern) => {
    const text = pattern.filter((piece) => typeof piece === 'string').join('');
    return `${pattern[0] === anyText ? '' : ','}${text}${pattern.at(-1) === anyText ? '' : ','}`;
  });
  return anyOf(parts.map((part) => call(`("," + ${joined} + ",")`, 'contains', literal(part))));
}

const conditionKeys = new Map<string, Attribute>([
  ['source.principal', principal],
  ['source.serviceAccount', serviceAccount],
  ['source.namespace', namespace],
  ['source.trustDomain', trustDomain],
  ['source.ip', address('request.address')],
  ['remote.ip', address('request.address')],
  ['destination.ip', address('context.destinationIPAddress')],
  ['destination.port', port],
  ['request.auth.principal', requestPrincipal],
  ['request.auth.audiences', claim(['aud'])],
  ['request.auth.presenter', claim(['azp'])],
]);

export const knownKeys: readonly string[] = [...conditionKeys.keys(), 'request.headers[…]', 'request.auth.claims[…]'];

const operationKeys = new Map(Object.entries({ host, method, path }));

/** For a key of a rule's `when`, or else one of `sourceFields` and `operationFields`. */
export function attributeFor(key: string, place: 'when' | 'field'): Attribute | undefined {
  const headerName = /^request\.headers\[(.+)\]$/s.exec(key)?.[1];
  if (headerName !== undefined) return header(headerName.toLowerCase());
  const claimPath = claimPathOf(key);
  if (claimPath) return claim(claimPath);
  return conditionKeys.get(key) ?? (place === 'field' ? operationKeys.get(key) : undefined);
}

export function isNeverSent(key: string): boolean {
  return key === 'connection.sni' || key.startsWith('experimental.envoy.filters.');
}
