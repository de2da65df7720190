import { isMapping } from '../input/shape.ts';
import { unreadable } from '../input/unreadable.ts';

export type Claims = Readonly<Record<string, unknown>>;

export const claimKeyPrefix = 'claim.';

/** Each dot may or may not end a name, so the work grows with their number. */
const mostDots = 16;

/** Whether a key's value comes from a token, whose issuer chooses its JSON type. */
export function isClaim(context: { readonly claims?: Claims | undefined }, key: string): boolean {
  return context.claims !== undefined && key.startsWith(claimKeyPrefix);
}

/**
 * The claim with this whole name, or else a nested one: `org.state`, or `kubernetes.io.namespace`, whose outer name has
 * a dot of its own. `descend` looks up the rest of the name in an outer claim.
 */
export function claimAt(claims: Claims, name: string, descend = intoMapping): unknown {
  if (Object.hasOwn(claims, name)) return claims[name];
  let found: unknown;
  let dots = 0;
  for (let dot = name.lastIndexOf('.'); dot > 0; dot = name.lastIndexOf('.', dot - 1)) {
    if (++dots > mostDots) return unreadable;
    const outerName = name.slice(0, dot);
    if (!Object.hasOwn(claims, outerName)) continue;
    const inner = descend(claims[outerName], name.slice(dot + 1));
    if (inner !== undefined && inner !== unreadable) return inner;
    found ??= inner;
  }
  return found;
}

function intoMapping(outer: unknown, name: string): unknown {
  return isMapping(outer) ? claimAt(outer, name) : unreadable;
}

/** Some issuers, Cognito among them, write their booleans as strings. */
export function claimAsBoolean(claim: unknown): boolean | undefined {
  if (claim === true || claim === 'true') return true;
  return claim === false || claim === 'false' ? false : undefined;
}
