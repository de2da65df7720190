import type { MappingConfig } from '../../config/mapping.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import type { TrustedProxies } from '../mapping/proxies.ts';
import type { Claims } from '../../policy/claims.ts';
import { NoIdentity, Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';
import { claimHeaderNames } from './claim-headers.ts';
import { claimDefaults, identityFromClaims } from './claims.ts';
import { checkGroupSources } from './groups.ts';
import type { Identified, IdentitySource } from './identity.ts';
import type { Issuer } from './issuer.ts';
import type { KeyOptions } from './key-set.ts';
import { anonymousSource } from './sources/anonymous.ts';
import { ApiKeySource } from './sources/api-key.ts';
import { headerSource } from './sources/header.ts';
import { IntrospectionSource } from './sources/introspection.ts';
import { jwtSource } from './sources/jwt.ts';
import { principalSource } from './sources/principal.ts';
import { waypointSource } from './sources/waypoint.ts';
import { TokenReaders } from './token-readers.ts';

const notTaken = {
  token: new Refusal('bad_token', 'no jwt or introspection source of the namespace takes this token'),
  apiKey: new Refusal('bad_token', 'the namespace has no apiKey source'),
};

/** The sources of `mapping.identity`. The first that a request carries decides, even if it is bad. */
export class IdentityChain {
  readonly headerNames: readonly string[];
  private readonly sources: IdentitySource[] = [];
  private readonly issuers: Issuer[] = [];
  private readonly readers = new TokenReaders();
  private readonly absence: string;

  constructor(
    { identity, trustedProxies }: MappingConfig,
    proxies: TrustedProxies,
    keys: KeyOptions,
    all: ConfigProblems,
  ) {
    const { readers } = this;
    identity.forEach((source, index) => {
      const problems = all.at('identity', index);
      const { jwt, introspection, apiKey, header, principal, waypoint, anonymous } = source;
      if (Object.keys(source).length !== 1) {
        problems.add(
          'must be one of jwt, introspection, apiKey, header, principal, waypoint and anonymous',
          'give each source a list item of its own',
        );
      }
      if (anonymous && index < identity.length - 1) {
        problems.add('anonymous takes every request, so no later source is asked', 'move it to the end');
      }
      if (header && trustedProxies.length === 0) {
        const help = 'list the principals or address ranges of the proxies that set it in mapping.trustedProxies';
        problems.at('header').add('any client could send this header', help);
      }
      if (jwt) this.sources.push(jwtSource(jwt, this.issuers, readers, keys, problems.at('jwt')));
      if (introspection)
        this.sources.push(new IntrospectionSource(introspection, readers, keys, problems.at('introspection')));
      if (apiKey) this.sources.push(new ApiKeySource(apiKey, readers, keys, problems.at('apiKey')));
      if (header) this.sources.push(headerSource(header, proxies, problems.at('header')));
      if (principal) this.sources.push(principalSource);
      if (waypoint) this.sources.push(waypointSource);
      if (anonymous) this.sources.push(anonymousSource(anonymous));
    });
    checkGroupSources(identity, all);
    this.headerNames = claimHeaderNames(identity, all);
    const kinds = new Set(identity.flatMap((source) => Object.keys(source)));
    const hint = kinds.has('principal') ? '; a principal needs mutual TLS between the client and Envoy' : '';
    this.absence = `the request has no ${[...kinds].join(' or ')} to go by${hint}`;
  }

  async start(): Promise<void> {
    for (const source of this.sources) await source.start?.();
  }

  /** For each issuer, whether its keys have ever loaded. */
  keysLoaded(): Record<string, boolean> {
    const isLoaded = (issuer: string): boolean =>
      this.issuers.every(({ name, keys }) => name !== issuer || keys.current);
    return Object.fromEntries(this.issuers.map(({ name }) => [name, isLoaded(name)]));
  }

  /** For each file of API keys, whether its present content could not be loaded. */
  brokenKeyFiles(): Record<string, boolean> {
    const sources = this.sources.filter((source) => source instanceof ApiKeySource);
    return Object.fromEntries(sources.map(({ path, isBroken }) => [path, isBroken]));
  }

  /** For a secret that an app hands over, so `tokenFrom` plays no part. One that no source takes is a `bad_token`. */
  verify(kind: 'token' | 'apiKey', secret: string, namespace: string): Identified {
    if (secret === '') return new Refusal('bad_token', `the ${kind} is empty`);
    for (const source of this.sources) {
      const identified =
        kind === 'token' ? source.verifyToken?.(secret, namespace) : source.verifyKey?.(secret, namespace);
      if (identified) return identified;
    }
    return notTaken[kind];
  }

  stop(): void {
    for (const source of this.sources) source.stop?.();
  }

  challengeParametersIn(namespace: string): string | undefined {
    return this.sources.map((source) => source.challengeParametersIn?.(namespace)).find(Boolean);
  }

  /** Where no source takes tokens, `assumedClaims` are read by the defaults. */
  identify(request: HttpRequest, namespace: string, assumedClaims?: Claims): Identified {
    if (request.keyHolder !== undefined && this.readers.inForce('apiKey', namespace).length === 0)
      return notTaken.apiKey;
    for (const source of this.sources) {
      const identified = source.identify(request, namespace, assumedClaims);
      if (identified) return identified;
    }
    if (assumedClaims) return identityFromClaims(assumedClaims, claimDefaults);
    const challenge = this.sources.some((source) => source.challengesIn?.(namespace));
    return new NoIdentity(this.absence, challenge);
  }
}
