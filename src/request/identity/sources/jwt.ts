import type { JwtConfig } from '../../../config/mapping.ts';
import { quote } from '../../../input/problem.ts';
import { describeValue, isMapping } from '../../../input/shape.ts';
import { parseIfJson } from '../../../net/http.ts';
import type { Claims } from '../../../policy/claims.ts';
import type { HttpRequest } from '../../http-request.ts';
import type { ConfigProblems } from '../../mapping/config-problems.ts';
import { Refusal } from '../../refusal.ts';
import { challengeParameters } from '../challenge.ts';
import { uncheckedProof } from '../claims.ts';
import type { Identified, IdentitySource } from '../identity.ts';
import { Issuer } from '../issuer.ts';
import type { KeyOptions } from '../key-set.ts';
import { jwtForm, refusalOfLength } from '../secrets.ts';
import type { OfferedToken } from '../token-place.ts';
import { reads, type TokenReaders } from '../token-readers.ts';

/** Adds its issuer to `all`. Issuers may share a header, so the first `jwt` source that is asked answers for them all. */
export function jwtSource(
  config: JwtConfig,
  all: Issuer[],
  readers: TokenReaders,
  keys: KeyOptions,
  problems: ConfigProblems,
): IdentitySource {
  const issuer = new Issuer(config, keys, problems);
  if (all.some(({ name, namespaces }) => name === issuer.name && namespaces.overlaps(issuer.namespaces))) {
    const help = 'list all audiences in one source, or confine the two to different namespaces';
    problems.at('issuer').add(`${quote(issuer.name)} is already a source`, help);
  }
  all.push(issuer);
  readers.add(issuer, problems);
  const inForce = (namespace: string): Issuer[] => all.filter(({ namespaces }) => namespaces.includes(namespace));
  return {
    start: () => issuer.keys.start(),
    stop: () => issuer.keys.stop(),
    identify(request, namespace, assumedClaims) {
      if (!issuer.namespaces.includes(namespace)) return undefined;
      if (assumedClaims) return readers.assume(assumedClaims, namespace, config);
      return identifyByToken(request, namespace, inForce(namespace), readers);
    },
    verifyToken(token, namespace) {
      if (!issuer.namespaces.includes(namespace) || !jwtForm.test(token)) return undefined;
      return identify({ token, needsProof: false }, 'the field "token"', inForce(namespace));
    },
    challengesIn: (namespace) => config.challenge !== false && issuer.namespaces.includes(namespace),
    challengeParametersIn: (namespace) =>
      issuer.namespaces.includes(namespace) ? challengeParameters(config.challenge) : undefined,
  };
}

/** Looks in each issuer's places, in order. Gives `undefined` if the request offers no token, or only ignored ones. */
function identifyByToken(
  request: HttpRequest,
  namespace: string,
  issuers: readonly Issuer[],
  readers: TokenReaders,
): Identified | undefined {
  for (const { places } of issuers) {
    for (const place of places) {
      const offered = place.read(request);
      if (offered instanceof Refusal) return offered;
      if (!offered || (readers.takesOtherThanJwts(place, namespace) && !jwtForm.test(offered.token))) continue;
      const identified = identify(
        offered,
        place.name,
        issuers.filter((issuer) => reads(issuer, place)),
      );
      if (identified) return identified;
    }
  }
  return undefined;
}

function identify(
  { token, needsProof }: OfferedToken,
  place: string,
  issuers: readonly Issuer[],
): Identified | undefined {
  for (const issuer of issuers) {
    const known = needsProof && !issuer.config.allowBoundTokens ? undefined : issuer.recall(token);
    if (known) return known;
  }
  const tooLong = refusalOfLength(token);
  if (tooLong) return tooLong;
  const claims = unverifiedClaimsOf(token);
  const issuer = issuers.find(({ name }) => name === claims?.iss);
  if (issuer && needsProof && !issuer.config.allowBoundTokens) return uncheckedProof;
  if (issuer && !token.endsWith('.')) return issuer.verify(token);
  if (!issuer && issuers.some(({ config }) => config.ignoreForeignTokens)) return undefined;
  if (issuer || !claims) return new Refusal('bad_token', `${place} does not hold exactly one signed JWT`);
  const expected = issuers.map(({ name }) => quote(name)).join(' or ');
  return new Refusal('bad_token', `the token's issuer is ${describeValue(claims.iss)}, expected ${expected}`);
}

/** Only to choose the issuer that verifies it. */
function unverifiedClaimsOf(token: string): Claims | undefined {
  const [, payload = ''] = jwtForm.exec(token) ?? [];
  const claims = parseIfJson(Buffer.from(payload, 'base64url').toString());
  return isMapping(claims) ? claims : undefined;
}
