import type { TokenSettings } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { claimAsBoolean, claimAt, type Claims } from '../../policy/claims.ts';
import { unreadable } from '../../input/unreadable.ts';
import { Refusal } from '../refusal.ts';
import { headersFromClaims } from './claim-headers.ts';
import { groupsOf } from './groups.ts';
import type { Identity } from './identity.ts';

// From a token's claims to an identity.

type ClaimRules = Pick<TokenSettings, 'claim' | 'prefix' | 'groups'> & Partial<TokenSettings>;

export const claimDefaults: ClaimRules = { claim: 'sub', prefix: 'user:', groups: [] };

/** Users' tokens carry these too, where they name the app and not the caller. */
const clientClaims = ['client_id', 'azp'];
/** `email`, or one such as `user.email` or `https://shop.example/email`. */
const emailClaim = /(^|[./:])email$/;
const mostAudiencesShown = 5;
const wellFormedText = /^\P{Cs}+$/u;

const badToken = (detail: string): Refusal => new Refusal('bad_token', detail);
const unverifiedEmail = badToken("the token's email is not verified; to accept that, set allowUnverifiedEmail");
const boundToken = badToken(
  'the token is bound to a key or a certificate by its claim "cnf"; if a proxy checks the binding, set allowBoundTokens',
);

export const uncheckedProof = badToken(
  'the token is sent under the DPoP scheme; if a proxy checks its proof, set allowBoundTokens',
);

export function refusalOfAudience(claims: Claims, { audienceClaim, audiences }: TokenSettings): Refusal | undefined {
  const received = [claimAt(claims, audienceClaim)].flat().filter((item) => typeof item === 'string');
  if (received.some((audience) => audiences.includes(audience))) return undefined;
  const has = received.length > 0 ? received.slice(0, mostAudiencesShown).map(quote).join(' and ') : 'missing';
  return badToken(`the token's claim ${quote(audienceClaim)} is ${has}, expected ${audiences.map(quote).join(' or ')}`);
}

export function identityFromClaims(claims: Claims, rules: ClaimRules): Identity | Refusal {
  if (!rules.allowBoundTokens && isBound(claims)) return boundToken;
  const claim = subjectClaimOf(claims, rules.claim);
  const name = claim === undefined ? undefined : valueOf(claims, claim);
  if (claim === undefined || typeof name !== 'string' || !wellFormedText.test(name)) {
    return badToken(
      `the token's claim ${[claim ?? rules.claim].flat().map(quote).join(' or ')} is missing, empty or not text`,
    );
  }
  const isTrusted = (each: string): boolean => rules.allowUnverifiedEmail === true || !isUnverifiedEmail(claims, each);
  if (!isTrusted(claim)) return unverifiedEmail;
  const groups = groupsOf(claims, rules.groups);
  if (groups instanceof Refusal) return groups;
  // ASCII alone, or a Kelvin sign would pass for "k".
  const subject = rules.prefix + (rules.lowercase ? name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : name);
  const headers = Object.fromEntries(Object.entries(rules.headers ?? {}).filter(([, each]) => isTrusted(each)));
  return { subject, groups, claims, headers: headersFromClaims(claims, headers) };
}

/** Each member of `cnf` names a key that the sender must prove to have (RFC 7800), and no proof is checked here. */
function isBound({ cnf }: Claims): boolean {
  return isMapping(cnf) ? Object.keys(cnf).length > 0 : cnf !== undefined && cnf !== null;
}

function subjectClaimOf(claims: Claims, names: TokenSettings['claim']): string | undefined {
  if (typeof names === 'string') return names;
  const has = (name: string): boolean => (valueOf(claims, name) ?? '') !== '';
  return names.find(
    (name) => has(name) && (!clientClaims.includes(name) || !has('sub') || claims.sub === claims[name]),
  );
}

/** A claim inside a `null` is absent, so that the next name of a `claim` list is tried. */
function valueOf(outer: unknown, name: string): unknown {
  if (outer === null) return undefined;
  return isMapping(outer) ? claimAt(outer, name, valueOf) : unreadable;
}

/** Many issuers say nothing about an email. Whatever an issuer does say must be a yes. */
function isUnverifiedEmail(claims: Claims, name: string): boolean {
  if (!emailClaim.test(name)) return false;
  // Entra's "email domain owner verified", which it also writes as "1".
  const domainVerified = claims.xms_edov === '1' || claims.xms_edov === 1 || claims.xms_edov;
  const statements = [claims.email_verified, valueOf(claims, `${name}_verified`), domainVerified];
  return statements.some((statement) => statement !== undefined && claimAsBoolean(statement) !== true);
}
