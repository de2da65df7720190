import { quote, type Problem } from '../../input/problem.ts';
import { allOf, always, anyOf, call, compare, isOneOf, literal, never, type Cel } from '../cel.ts';
import type { Place } from './attachment.ts';
import type { TokenGuard } from './guards.ts';
import type { JwtRule } from './schema.ts';

// In Istio, each workload has its own issuers and audiences. Ours are those of all workloads, so policies test them.

/** The rules of a RequestAuthentication, at one of its places. */
export interface Trust {
  readonly place: Place;
  readonly jwtRules: readonly JwtRule[];
}

export const hasToken: Cel = { text: 'has(claims.iss)' };

/** Whether the called workload, which is one of those at the place, accepts the request's token. */
export function isTrustedAt(place: Place, trusts: readonly Trust[]): Cel {
  const tests = trusts.map((trust) => allOf([isCalled(trust.place, place), anyOf(trust.jwtRules.map(accepts))]));
  return anyOf(tests.filter((test) => test !== never));
}

/** Envoy takes any audience where a rule lists none. */
function accepts({ issuer, audiences }: JwtRule): Cel {
  if (!issuer) return never;
  const isIssuer = compare('claims.iss', '==', literal(issuer));
  if (audiences.length === 0) return isIssuer;
  const items = '(type(claims.aud) == list ? claims.aud : [claims.aud])';
  const isAudience = call(items, 'exists', 'item', isOneOf('item', audiences.map(literal)).text);
  return allOf([isIssuer, { text: 'has(claims.aud)' }, isAudience]);
}

/** Whether the called workload is at one place, given that it is at another. */
function isCalled({ namespace, serviceAccounts }: Place, given: Place): Cel {
  if (namespace === undefined) return always;
  if (given.namespace !== undefined && given.namespace !== namespace) return never;
  if (!serviceAccounts) {
    return given.namespace ? always : call('request.destination', 'contains', literal(`/ns/${namespace}/sa/`));
  }
  const shared = serviceAccounts.filter((name) => given.serviceAccounts?.includes(name) ?? true);
  if (shared.length === given.serviceAccounts?.length) return always;
  return anyOf(shared.map((name) => call('request.destination', 'endsWith', literal(`/ns/${namespace}/sa/${name}`))));
}

/** What a policy cannot test about a token. */
export function jwtRuleNotes({ jwtRules }: TokenGuard, all: readonly TokenGuard[]): Problem[] {
  const keysOf = (rule: JwtRule): unknown => rule.jwksUri ?? rule.jwks_uri ?? rule.jwks;
  return jwtRules.flatMap((rule, at) => {
    const { issuer, fromHeaders, fromParams, fromCookies } = rule;
    const path = ['spec', 'jwtRules', at];
    if (!issuer) return { path, message: 'names no issuer, so the output accepts none of its tokens', help: 'add one' };
    const notes: Problem[] = [];
    const isBearer = ({ name, prefix }: (typeof fromHeaders)[number]): boolean =>
      name.toLowerCase() === 'authorization' && prefix === 'Bearer ';
    if (fromParams.length + fromCookies.length > 0 || !fromHeaders.every(isBearer)) {
      const message = 'reads its token from another place than "Authorization: Bearer"';
      notes.push({ path, message, help: 'name the same place in the "tokenFrom" of the jwt source' });
    }
    if (all.flatMap((one) => one.jwtRules).some((one) => one.issuer === issuer && keysOf(one) !== keysOf(rule))) {
      const message = `has other keys for ${quote(issuer)} than another rule, and a policy cannot tell which signed`;
      notes.push({ path, message, help: 'give each set of keys a jwt source with its own "namespaces"' });
    }
    return notes;
  });
}
