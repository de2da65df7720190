import { keyGroupPrefix, namingSettingsOf } from '../../config/identity-sources.ts';
import type { ApiKeyConfig, HeaderConfig, JwtConfig, MappingConfig, TokenSettings } from '../../config/mapping.ts';
import { parseRange } from '../../net/address.ts';
import { anyCharacter, anything, run } from '../../patterns/terms.ts';
import { anonymousSubject } from '../../policy/check.ts';
import { and, junction, not } from '../../policy/formula/formula.ts';
import { claimDefaults } from '../../request/identity/claims.ts';
import { hasType, isIn, literal, variable, type Goal } from '../goal.ts';
import { matching, ofTerms, type View } from '../languages.ts';
import { groups, subject } from './common.ts';
import { at, constant, through, type Place } from './place.ts';

/** Those whom one of the mapping's identity sources names. */
export interface Callers {
  readonly subject: Place;
  readonly isAnonymous?: boolean;
  readonly hasClaims?: boolean;
  readonly hasGroups?: boolean;
  readonly given: Goal;
  /** What an example needs besides, to be taken for such a caller. */
  readonly usually?: Goal;
  readonly caveat?: string;
  /** The claim that names the subject, as it follows from the subject. */
  readonly subjectClaim?: { readonly name: string; readonly place: Place };
  credentials?(subject: string): {
    readonly claims?: Record<string, unknown>;
    readonly headers?: Record<string, string>;
    readonly keyHolder?: string;
  };
}

export const principal = variable('request', 'principal');
export const destination = variable('request', 'destination');
export const viaWaypoint = variable('flag', 'viaWaypoint');

const someText = run(anyCharacter, 1);
export const hasPrincipal = isIn(principal, ofTerms(someText));
const isWorkload = isIn(subject, matching('^spiffe://'));

/** In the order in which the sources are asked. The last are the callers without any identity. */
export function callersIn(namespace: string, mapping: MappingConfig, hasConfig: boolean): Callers[] {
  const all: Callers[] = [];
  let unclaimed: Goal = true;
  // The first `jwt` or `apiKey` source answers for the later ones of its kind too.
  const first: { jwt?: Goal; apiKey?: Goal } = {};
  for (const source of mapping.identity) {
    if (namingSettingsOf(source)?.namespaces?.includes(namespace) === false) continue;
    const callers = callersOf(source, namespace, mapping);
    const kind = (['jwt', 'apiKey'] as const).find((each) => source[each]);
    all.push({ ...callers, given: and(callers.given, kind ? (first[kind] ??= unclaimed) : unclaimed) });
    if (source.anonymous !== undefined) return all;
    if (source.principal) unclaimed = not(hasPrincipal);
  }
  if (!hasConfig) all.push(anyTokenHolders);
  return [...all, { subject: constant(anonymousSubject), isAnonymous: true, given: unclaimed }];
}

function callersOf(source: MappingConfig['identity'][number], namespace: string, mapping: MappingConfig): Callers {
  if (source.jwt) return tokenHolders(source.jwt);
  if (source.introspection) {
    const { audienceClaim, audiences } = source.introspection;
    return tokenHolders(source.introspection, { active: true, [audienceClaim]: audiences[0] });
  }
  if (source.apiKey) return keyHolders(source.apiKey);
  if (source.header) return namedByHeader(source.header, mapping.trustedProxies);
  if (source.principal) return { subject: at(principal), given: hasPrincipal };
  if (source.anonymous !== undefined) return { subject: constant(source.anonymous), given: true };
  // A source that is not known here may name anyone.
  if (!source.waypoint) return { subject: at(subject), hasClaims: true, hasGroups: true, given: true };
  return {
    subject: at(subject),
    given: and(isWorkload, hasType(viaWaypoint, 'true')),
    credentials: (caller) => ({ headers: waypointHeader(namespace, caller) }),
  };
}

export function waypointHeader(namespace: string, caller: string): Record<string, string> {
  return { 'x-forwarded-client-cert': `By=spiffe://cluster.local/ns/${namespace}/sa/waypoint;URI=${caller}` };
}

function without(prefix: string): View {
  const { length } = Array.from(prefix);
  const step: View['step'] = (count, character) =>
    Number(count) < length ? [String(Number(count) + 1), ''] : [count, character];
  return { name: `after${length}`, specials: '', step, end: () => '' };
}

/** The file of keys changes apart from the policies, so a key may have any name and any groups. */
function keyHolders({ prefix }: ApiKeyConfig): Callers {
  return {
    subject: at(subject),
    hasGroups: true,
    given: and(
      isIn(subject, ofTerms(prefix, someText)),
      literal(groups, { kind: 'every', language: ofTerms(keyGroupPrefix, anything) }),
    ),
    credentials: (keyHolder) => ({ keyHolder }),
  };
}

/** `marks` are the claims by which `check --claims` finds the source. */
function tokenHolders(
  config: Pick<TokenSettings, 'claim' | 'prefix' | 'groups'> & Partial<JwtConfig>,
  marks: Record<string, unknown> = { iss: config.issuer },
): Callers {
  const [name = 'sub'] = [config.claim].flat();
  const prefixes = ofTerms({ kind: 'choice', options: config.groups.map(({ prefix }) => [prefix]) }, anything);
  return {
    subject: at(subject),
    hasClaims: true,
    hasGroups: config.groups.length > 0,
    given: and(
      isIn(subject, ofTerms(config.prefix, someText)),
      config.groups.length === 0 || literal(groups, { kind: 'every', language: prefixes }),
    ),
    usually: config.lowercase
      ? not(isIn(subject, ofTerms(config.prefix, anything, run({ ranges: [65, 90], negated: false }, 1, 1), anything)))
      : true,
    subjectClaim: { name, place: through(subject, [without(config.prefix)]) },
    credentials: (named) => ({ claims: { ...marks, [name]: named.slice(config.prefix.length) } }),
  };
}

/** Of an unknown issuer. `check --claims` reads such a token by the defaults, where the caller has no principal. */
const anyTokenHolders: Callers = {
  ...tokenHolders(claimDefaults),
  hasGroups: true,
  given: not(isWorkload),
  caveat: 'it depends on whether callers can have tokens, so name the config with --config',
  usually: and(tokenHolders(claimDefaults).given, not(hasPrincipal)),
};

function namedByHeader({ name, prefix }: HeaderConfig, trustedProxies: readonly string[]): Callers {
  const address = variable('request', 'address');
  const proxies = trustedProxies.map((proxy) => {
    const range = parseRange(proxy);
    return range ? literal(address, { kind: 'address', range }) : isIn(principal, ofTerms(proxy));
  });
  return {
    subject: at(subject),
    given: isIn(subject, ofTerms(prefix, someText)),
    usually: junction('or', proxies),
    credentials: (named) => ({ headers: { [name.toLowerCase()]: named.slice(prefix.length) } }),
  };
}
