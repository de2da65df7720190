import { matchesAny } from '../cel.ts';
import { anyText, type Pattern, type SourceWildcard } from '../pattern.ts';
import { literalStar, someText, stringPattern, type Attribute, type AttributeScope } from './attribute.ts';

// Istio tests all of these against the whole SPIFFE id of the caller's certificate.

const scheme = 'spiffe://';
const withinSegment: SourceWildcard = { expression: '[^/]*' };
const segmentsBefore: SourceWildcard = { expression: '(?:.+/)?' };
const segmentsAfter: SourceWildcard = { expression: '(?:/.+)?' };

/** In a principal, Istio reads it as the mesh's own trust domain, whatever that is. */
export const localDomain = 'cluster.local';

function ofCertificate(patternsOf: (value: string, scope: AttributeScope) => Pattern[]): Attribute {
  const patterns = (values: readonly string[], scope: AttributeScope): Pattern[] =>
    values.flatMap((value) => patternsOf(value, scope));
  return {
    identity: 'certificate',
    isOfConnection: true,
    test: (values, scope) => matchesAny('request.principal', patterns(values, scope)),
    plain: { field: 'subjects', patterns: (values, scope) => patterns(values, scope).map(asSubject) },
  };
}

/** A subject may also be a user, whose name could hold anything. */
function asSubject(pattern: Pattern): Pattern {
  if (typeof pattern[0] === 'string') return pattern;
  return pattern[0] === someText ? [scheme, anyText] : [scheme, ...pattern];
}

/** `undefined` where Istio leaves the principal as it is. */
export function domainOf(principal: string): string | undefined {
  const parts = principal.split('/');
  return parts.length === 5 && parts[0] !== '*' ? parts[0] : undefined;
}

function withAliases(principal: string, trustDomains: readonly string[]): string[] {
  const domain = domainOf(principal);
  if (domain === undefined) return [principal];
  const endsAlike = (known: string): boolean => domain.startsWith('*') && known.endsWith(domain.slice(1));
  const startsAlike = (known: string): boolean => domain.endsWith('*') && known.startsWith(domain.slice(0, -1));
  const isOfMesh = trustDomains.some((known) => known === domain || endsAlike(known) || startsAlike(known));
  if (!isOfMesh && domain !== localDomain) return [principal];
  return trustDomains.map((known) => (endsAlike(known) ? principal : known + principal.slice(domain.length)));
}

export const principal: Attribute = {
  ...ofCertificate((value, { trustDomains }) =>
    withAliases(value, trustDomains).map((one) => (one === '*' ? [someText] : [scheme, ...stringPattern(one)])),
  ),
  doubt: (value) => (value.startsWith(scheme) ? `never matches, since Istio adds "${scheme}"` : literalStar(value)),
};

/** Only here is every `*` a wildcard. */
export const namespace = ofCertificate((value) => {
  const pieces = `/ns/${value}/`.split(/\*+/);
  return [[...pieces.flatMap((piece) => [anyText, piece]), anyText]];
});

export const serviceAccount: Attribute = {
  ...ofCertificate((value, scope) => {
    const [itsNamespace, name] = value.includes('/') ? value.split('/') : [scope.namespace, value];
    return [[scheme, someText, `/ns/${itsNamespace}/`, segmentsBefore, `sa/${name}`, segmentsAfter]];
  }),
  fault: (value) => !/^([^/*]+\/)?[^/*]+$/.test(value) && 'is not "NAME" or "NAMESPACE/NAME", with no wildcard',
};

export const trustDomain: Attribute = {
  ...ofCertificate((value, { trustDomains }) => {
    if (value === '*') return [[scheme, anyText]];
    return (trustDomains.includes(value) ? trustDomains : [value]).map((domain) => {
      const pieces = stringPattern(domain).map((piece) => (piece === anyText ? withinSegment : piece));
      return [scheme, ...pieces, '/', anyText];
    });
  }),
  fault: (value) => !/^(\*?[^/*]*|[^/*]+\*)$/.test(value) && 'is not a trust domain, or a prefix or suffix of one',
};
