import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { LRUCache } from 'lru-cache';
import type { JwtConfig } from '../../config/mapping.ts';
import { detached } from '../../input/detached.ts';
import { quote } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import { parseIfJson } from '../../net/http.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { NamespaceFilter } from '../mapping/namespace.ts';
import { Refusal } from '../refusal.ts';
import { identityFromClaims, refusalOfAudience } from './claims.ts';
import { listEachTenant, standsForManyTenants } from './entra.ts';
import type { Identity } from './identity.ts';
import { KeySet, type KeyOptions, type Keys } from './key-set.ts';
import { tokenPlacesOf, type TokenPlace } from './token-place.ts';

interface Verified {
  readonly token: string;
  readonly identity: Identity;
  readonly expires: number;
  /** A token is verified again once the keys have changed, since its own may have been withdrawn. */
  readonly keys: Keys;
}

const cacheLimits = { max: 10_000, maxSize: 4 * 1024 * 1024 };
/** The end of the signature, since hashing a long token costs more than comparing it. */
const cacheKeyOf = (token: string): string => token.slice(-32);

const badToken = (detail: string): Refusal => new Refusal('bad_token', detail);
const expired = badToken('the token has expired');
const unknownKey = badToken("the token's key is not among its issuer's");
const badSignature = badToken("the token's signature is wrong");
const otherPurpose = badToken(
  'the token is a logout token, a security event or a DPoP proof, and identifies no caller',
);

/** An issuer signs these with the same key and for the same audience, and sends them to places that log them. */
const otherTypes = /^(application\/)?(logout|secevent|dpop)\+jwt\s*(;|$)/i;
/** Marks a logout token, also one without a type. */
const logoutEvent = 'http://schemas.openid.net/event/backchannel-logout';

/** One `jwt` source: verifies its tokens, and remembers them until they expire. */
export class Issuer {
  readonly kind = 'jwt';
  readonly name: string;
  readonly namespaces: NamespaceFilter;
  readonly keys: KeySet;
  readonly places: readonly TokenPlace[];
  readonly config: JwtConfig;
  private readonly verified = new LRUCache<string, Verified>(cacheLimits);

  constructor(config: JwtConfig, options: KeyOptions, problems: ConfigProblems) {
    this.name = config.issuer;
    this.namespaces = new NamespaceFilter(config.namespaces, problems);
    this.keys = new KeySet(config, options, problems);
    this.places = tokenPlacesOf(config.tokenFrom, 'signed JWT', problems);
    this.config = config;
    if (standsForManyTenants(config.issuer)) {
      problems
        .at('issuer')
        .add(`${quote(config.issuer)} stands for many tenants, and no token names it`, listEachTenant);
    }
  }

  recall(token: string): Identity | undefined {
    const known = this.verified.get(cacheKeyOf(token));
    if (known?.token !== token) return undefined;
    return known.keys === this.keys.current && Date.now() < known.expires ? known.identity : undefined;
  }

  async verify(offered: string): Promise<Identity | Refusal> {
    // The token is kept, and may have been cut from a long Cookie header or query.
    const token = detached(offered);
    const known = this.keys.current;
    const outcome = known ? await this.verifyWith(known, token) : unknownKey;
    // A key may have been replaced under its old id. But so looks every forgery, and nobody waits for those.
    if (outcome === badSignature) void this.keys.renew();
    if (outcome !== unknownKey) return outcome;
    const upToDate = await this.keys.renewFor(keyIdOf(token));
    const { current } = this.keys;
    const second = current && current !== known ? await this.verifyWith(current, token) : unknownKey;
    if (second !== unknownKey || upToDate) return second;
    return new Refusal('not_ready', `the token needs a key that could not be fetched from ${quote(this.name)} in time`);
  }

  private async verifyWith(keys: Keys, token: string): Promise<Identity | Refusal> {
    const { issuer, algorithms, leeway } = this.config;
    // The leeway is for an issuer whose clock is ahead of ours. Expiry gets no such grace.
    const options = { issuer, algorithms, requiredClaims: ['exp'], clockTolerance: leeway / 1000 };
    const claims = await claimsOf(token, keys, options);
    if (claims instanceof Refusal) return claims;
    const expires = (claims.exp ?? 0) * 1000;
    if (Date.now() >= expires) return expired;
    const identity = refusalOfAudience(claims, this.config) ?? identityFromClaims(claims, this.config);
    if (identity instanceof Refusal) return identity;
    this.verified.set(cacheKeyOf(token), { token, identity, expires, keys }, { size: token.length });
    return identity;
  }
}

function keyIdOf(token: string): string {
  const header = parseIfJson(Buffer.from(token.slice(0, token.indexOf('.')), 'base64url').toString());
  return isMapping(header) && typeof header.kid === 'string' ? header.kid : '';
}

/** jose's own messages can quote parts of the token, so they are not passed on. */
async function claimsOf(
  token: string,
  keys: JWTVerifyGetKey,
  options: JWTVerifyOptions,
): Promise<JWTPayload | Refusal> {
  const { errors, jwtVerify } = await import('jose');
  try {
    const { payload, protectedHeader } = await jwtVerify(token, keys, options);
    const isLogout = isMapping(payload.events) && logoutEvent in payload.events;
    return isLogout || otherTypes.test(String(protectedHeader.typ).trim()) ? otherPurpose : payload;
  } catch (error) {
    if (error instanceof errors.JWKSMultipleMatchingKeys) {
      for await (const key of error) {
        const claims = await claimsOf(token, () => key, options);
        if (claims !== badSignature) return claims;
      }
      return badSignature;
    }
    if (error instanceof errors.JWKSNoMatchingKey) return unknownKey;
    if (error instanceof errors.JWSSignatureVerificationFailed) return badSignature;
    if (error instanceof errors.JWTExpired) return expired;
    if (error instanceof errors.JOSEAlgNotAllowed) return badToken("the token's algorithm is not allowed");
    if (error instanceof errors.JWTClaimValidationFailed) {
      return badToken(`the token's claim ${quote(error.claim)} is missing or not as required`);
    }
    return badToken('the token is malformed, or its key cannot be used');
  }
}
