import { quote } from '../../input/problem.ts';
import { describeValue, isMapping } from '../../input/shape.ts';
import { parseIfJson } from '../../net/http.ts';
import type { Claims } from '../../policy/claims.ts';
import type { HttpRequest } from '../http-request.ts';
import { Refusal } from '../refusal.ts';
import type { Identified } from './identity.ts';
import type { Issuer } from './issuer.ts';
import type { OfferedToken, TokenPlace } from './token-place.ts';

const longestToken = 16_000;
const jwt = /^[\w-]+\.([\w-]+)\.[\w-]*$/;
const uncheckedProof = new Refusal(
  'bad_token',
  'the token is sent under the DPoP scheme; if a proxy checks its proof, set allowBoundTokens',
);

/** Looks in each issuer's places, in order. Gives `undefined` if the request offers no token, or only ignored ones. */
export function identifyByToken(request: HttpRequest, issuers: readonly Issuer[]): Identified | undefined {
  for (const { places } of issuers) {
    for (const place of places) {
      const offered = place.read(request);
      if (offered instanceof Refusal) return offered;
      const identified = offered && identify(offered, place, issuers);
      if (identified) return identified;
    }
  }
  return undefined;
}

function identify(
  { token, needsProof }: OfferedToken,
  place: TokenPlace,
  all: readonly Issuer[],
): Identified | undefined {
  const issuers = all.filter(({ places }) => places.some(({ name }) => name === place.name));
  for (const issuer of issuers) {
    const known = needsProof && !issuer.config.allowBoundTokens ? undefined : issuer.recall(token);
    if (known) return known;
  }
  if (token.length > longestToken) {
    return new Refusal('bad_token', `the token has ${token.length} characters, the limit is ${longestToken}`);
  }
  const claims = unverifiedClaimsOf(token);
  const issuer = issuers.find(({ name }) => name === claims?.iss);
  if (issuer && needsProof && !issuer.config.allowBoundTokens) return uncheckedProof;
  if (issuer && !token.endsWith('.')) return issuer.verify(token);
  if (!issuer && issuers.some(({ config }) => config.ignoreForeignTokens)) return undefined;
  if (issuer || !claims) return new Refusal('bad_token', `${place.name} does not hold exactly one signed JWT`);
  const expected = issuers.map(({ name }) => quote(name)).join(' or ');
  return new Refusal('bad_token', `the token's issuer is ${describeValue(claims.iss)}, expected ${expected}`);
}

/** Only to choose the issuer that verifies it. */
function unverifiedClaimsOf(token: string): Claims | undefined {
  const [, payload = ''] = jwt.exec(token) ?? [];
  const claims = parseIfJson(Buffer.from(payload, 'base64url').toString());
  return isMapping(claims) ? claims : undefined;
}
