import type { IntrospectionConfig } from '../../../config/mapping.ts';
import type { Claims } from '../../../policy/claims.ts';
import { Refusal } from '../../refusal.ts';
import { identityFromClaims, refusalOfAudience } from '../claims.ts';
import type { Identity } from '../identity.ts';

// What an endpoint's answer means.

/** Its times are in milliseconds since 1970. */
export interface ActiveToken {
  readonly identity: Identity;
  readonly notBefore: number;
  readonly expiresAt: number;
}

const badToken = (detail: string): Refusal => new Refusal('bad_token', detail);
const inactive = badToken('the issuer says that the token is not active');
const otherPurpose = badToken('the token is a refresh token or an ID token, not an access token');
const unprovenKey = badToken("the token's type is DPoP; if a proxy checks its proof, set allowBoundTokens");
const unreadableTime = badToken('the token\'s claim "exp" or "nbf" is not a number');
const expired = badToken('the token has expired');
const notYetValid = badToken('the token is not valid yet');

/** An endpoint calls these active too. The standard has no field for the kind: Hydra sets `token_use`, and Keycloak `typ`. */
const kindClaims = ['token_type', 'token_use', 'typ'];
const otherKinds = /refresh|^offline$|(^|:)id([_ -]?token)?$/i;

export function readAnswer(claims: Claims, config: IntrospectionConfig): ActiveToken | Refusal {
  if (claims.active !== true) return inactive;
  const kinds = kindClaims.flatMap((name) => claims[name]).filter((kind) => typeof kind === 'string');
  if (kinds.some((kind) => otherKinds.test(kind))) return otherPurpose;
  if (!config.allowBoundTokens && kinds.some((kind) => kind.toLowerCase() === 'dpop')) return unprovenKey;
  const [nbf, exp] = [claims.nbf ?? -Infinity, claims.exp ?? Infinity];
  if (typeof nbf !== 'number' || typeof exp !== 'number') return unreadableTime;
  const identity = refusalOfAudience(claims, config) ?? identityFromClaims(claims, config);
  return identity instanceof Refusal ? identity : { identity, notBefore: nbf * 1000, expiresAt: exp * 1000 };
}

export function identityNow(token: ActiveToken | Refusal): Identity | Refusal {
  if (token instanceof Refusal) return token;
  const now = Date.now();
  if (now >= token.expiresAt) return expired;
  return now < token.notBefore ? notYetValid : token.identity;
}
