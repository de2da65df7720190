import type { IntrospectionConfig } from '../../../config/mapping.ts';
import { isLoopback } from '../../../net/loopback.ts';
import type { Claims } from '../../../policy/claims.ts';
import type { HttpRequest } from '../../http-request.ts';
import type { ConfigProblems } from '../../mapping/config-problems.ts';
import { NamespaceFilter } from '../../mapping/namespace.ts';
import { Refusal } from '../../refusal.ts';
import { challengeParameters } from '../challenge.ts';
import { uncheckedProof } from '../claims.ts';
import type { Identified, IdentitySource } from '../identity.ts';
import type { Introspector } from '../introspection/introspector.ts';
import type { KeyOptions } from '../key-set.ts';
import { checkReadable, isUrl } from '../location.ts';
import { jwtForm, madeKeyForm, refusalOfLength, sha256 } from '../secrets.ts';
import { tokenPlacesOf, type TokenPlace } from '../token-place.ts';
import type { TokenReader, TokenReaders } from '../token-readers.ts';

/** The rest of the proxy's timeout is for the decision and the way back. */
const shareOfTimeout = 0.75;
const waitWithoutTimeout = 1000;

const badToken = (detail: string): Refusal => new Refusal('bad_token', detail);
const apiKey = badToken('the token is an API key, and those are not sent to the introspection endpoint');
const misplacedJwt = badToken('the token is a JWT, and no jwt source reads the place where it was sent');
const severalEndpoints = badToken('several introspection sources serve the namespace, and a token goes to only one');

/** Opaque tokens, which their issuer is asked about (RFC 7662). */
export class IntrospectionSource implements IdentitySource, TokenReader {
  readonly kind = 'introspection';
  readonly namespaces: NamespaceFilter;
  readonly places: readonly TokenPlace[];
  readonly config: IntrospectionConfig;
  private readonly readers: TokenReaders;
  private readonly options: KeyOptions;
  private readonly problems: ConfigProblems;
  private introspector: Introspector | undefined;

  constructor(config: IntrospectionConfig, readers: TokenReaders, options: KeyOptions, problems: ConfigProblems) {
    this.namespaces = new NamespaceFilter(config.namespaces, problems);
    this.places = tokenPlacesOf(config.tokenFrom, 'token', problems);
    this.config = config;
    this.readers = readers;
    this.options = options;
    this.problems = problems;
    checkUrl(config.url, problems.at('url'));
    readers.add(this, problems);
  }

  /** A command needs the secret only if it is given a token. */
  async start(): Promise<void> {
    const { clientSecretFile, caFile } = this.config;
    if (!this.options.onDemand) await checkReadable({ clientSecretFile, caFile }, this.problems);
    const { Introspector } = await import('../introspection/introspector.ts');
    this.introspector = new Introspector(this.config, this.options.log);
  }

  stop(): void {
    this.introspector?.stop();
  }

  identify(request: HttpRequest, namespace: string, assumedClaims?: Claims): Identified | undefined {
    if (!this.namespaces.includes(namespace)) return undefined;
    if (assumedClaims) return this.readers.assume(assumedClaims, namespace, this.config);
    for (const place of this.places) {
      const offered = place.read(request);
      if (offered instanceof Refusal) return offered;
      if (!offered) continue;
      if (this.isForJwtSources(offered.token, namespace)) {
        if (this.readers.takesJwts(place, namespace)) continue;
        return misplacedJwt;
      }
      if (offered.needsProof && !this.config.allowBoundTokens) return uncheckedProof;
      return this.introspect(offered.token, request.call?.timeout);
    }
    return undefined;
  }

  verifyToken(token: string, namespace: string): Identified | undefined {
    if (!this.namespaces.includes(namespace) || this.isForJwtSources(token, namespace)) return undefined;
    return this.readers.inForce('introspection', namespace).length > 1 ? severalEndpoints : this.introspect(token);
  }

  challengesIn(namespace: string): boolean {
    return this.config.challenge !== false && this.namespaces.includes(namespace);
  }

  challengeParametersIn(namespace: string): string | undefined {
    return this.namespaces.includes(namespace) ? challengeParameters(this.config.challenge) : undefined;
  }

  private isForJwtSources(token: string, namespace: string): boolean {
    return jwtForm.test(token) && this.readers.inForce('jwt', namespace).length > 0;
  }

  private introspect(token: string, timeout = Infinity): Identified {
    const tooLong = refusalOfLength(token);
    if (tooLong) return tooLong;
    const digest = sha256(token);
    if (madeKeyForm.test(token) || this.readers.isApiKey(digest)) return apiKey;
    if (!this.introspector) return new Refusal('not_ready', 'the introspection source has not been started');
    const wait = timeout === Infinity ? waitWithoutTimeout : timeout * shareOfTimeout;
    return this.introspector.identify(token, digest, this.options.onDemand ? Infinity : wait);
  }
}

/** The URL is not quoted, since a wrong one may hold a password. */
function checkUrl(written: string, problems: ConfigProblems): void {
  const url = isUrl(written) ? new URL(written) : undefined;
  if (!url || (url.protocol !== 'https:' && !isLoopback(url.hostname))) {
    problems.add('tokens are sent only over HTTPS, or to loopback', 'write a URL like "https://id.example/introspect"');
  } else if (url.username !== '' || url.password !== '') {
    problems.add('must not hold a user or a password', 'set clientId and clientSecretFile');
  }
}
