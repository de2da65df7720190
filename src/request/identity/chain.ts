import type { HeaderConfig, JwtConfig, MappingConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { NamespaceFilter } from '../mapping/namespace.ts';
import type { TrustedProxies } from '../mapping/proxies.ts';
import type { Claims } from '../../policy/claims.ts';
import { NoIdentity, Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';
import { waypointIdsOf } from '../waypoint.ts';
import { claimHeaderNames } from './claim-headers.ts';
import { claimDefaults, identityFromClaims } from './claims.ts';
import { checkGroupSources } from './groups.ts';
import type { Identified, IdentitySource } from './identity.ts';
import { Issuer } from './issuer.ts';
import type { KeyOptions } from './key-set.ts';
import { identifyByToken } from './token.ts';

const fromPrincipal: IdentitySource = ({ source }) => (source.principal ? { subject: source.principal } : undefined);

const fromWaypoint: IdentitySource = (request) => {
  const ids = waypointIdsOf(request);
  return ids && { subject: ids.caller };
};

/** The sources of `mapping.identity`. The first that a request carries decides, even if it is bad. */
export class IdentityChain {
  readonly headerNames: readonly string[];
  private readonly sources: IdentitySource[] = [];
  private readonly issuers: Issuer[] = [];
  private readonly absence: string;

  constructor(
    { identity, trustedProxies }: MappingConfig,
    proxies: TrustedProxies,
    keys: KeyOptions,
    all: ConfigProblems,
  ) {
    identity.forEach((source, index) => {
      const problems = all.at('identity', index);
      const { jwt, header, principal, waypoint, anonymous } = source;
      if (Object.keys(source).length !== 1) {
        problems.add(
          'must be one of jwt, header, principal, waypoint and anonymous',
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
      if (jwt) this.sources.push(this.fromToken(jwt, keys, problems.at('jwt')));
      if (header) this.sources.push(fromHeader(header, proxies, problems.at('header')));
      if (principal) this.sources.push(fromPrincipal);
      if (waypoint) this.sources.push(fromWaypoint);
      if (anonymous) this.sources.push(() => ({ subject: anonymous }));
    });
    checkGroupSources(identity, all);
    this.headerNames = claimHeaderNames(identity, all);
    const kinds = new Set(identity.flatMap((source) => Object.keys(source)));
    const hint = kinds.has('principal') ? '; a principal needs mutual TLS between the client and Envoy' : '';
    this.absence = `the request has no ${[...kinds].join(' or ')} to go by${hint}`;
  }

  async start(): Promise<void> {
    for (const issuer of this.issuers) await issuer.keys.start();
  }

  /** For each issuer, whether its keys have ever loaded. */
  keysLoaded(): Record<string, boolean> {
    const isLoaded = (issuer: string): boolean =>
      this.issuers.every(({ name, keys }) => name !== issuer || keys.current);
    return Object.fromEntries(this.issuers.map(({ name }) => [name, isLoaded(name)]));
  }

  stop(): void {
    for (const issuer of this.issuers) issuer.keys.stop();
  }

  /** `assumedClaims` stand for a verified token, in tests. Where no source takes tokens, they are read by the defaults. */
  identify(request: HttpRequest, namespace: string, assumedClaims?: Claims): Identified {
    for (const source of this.sources) {
      const identified = source(request, namespace, assumedClaims);
      if (identified) return identified;
    }
    if (assumedClaims) return identityFromClaims(assumedClaims, claimDefaults);
    const challenge = this.issuers.some(({ config, namespaces }) => config.challenge && namespaces.includes(namespace));
    return new NoIdentity(this.absence, challenge);
  }

  /** Issuers may share a header, so the first `jwt` source that is asked answers for them all. */
  private fromToken(config: JwtConfig, keys: KeyOptions, problems: ConfigProblems): IdentitySource {
    const issuer = new Issuer(config, keys, problems);
    if (this.issuers.some(({ name, namespaces }) => name === issuer.name && namespaces.overlaps(issuer.namespaces))) {
      const help = 'list all audiences in one source, or confine the two to different namespaces';
      problems.at('issuer').add(`${quote(issuer.name)} is already a source`, help);
    }
    this.issuers.push(issuer);
    return (request, namespace, assumedClaims) => {
      if (!issuer.namespaces.includes(namespace)) return undefined;
      const inForce = this.issuers.filter(({ namespaces }) => namespaces.includes(namespace));
      if (assumedClaims)
        return (inForce.find(({ name }) => name === assumedClaims.iss) ?? issuer).identityOf(assumedClaims);
      return identifyByToken(request, inForce);
    };
  }
}

function fromHeader(config: HeaderConfig, proxies: TrustedProxies, problems: ConfigProblems): IdentitySource {
  const name = config.name.toLowerCase();
  const namespaces = new NamespaceFilter(config.namespaces, problems);
  if (!/^[\w.-]+$/.test(name)) problems.at('name').add(`${quote(name)} is not a header name`, 'write it like "x-user"');
  const unusable = new Refusal('no_identity', `the header ${name} is repeated, empty, not UTF-8, or holds a comma`);
  return (request, namespace) => {
    const value = namespaces.includes(namespace) ? request.header(name) : undefined;
    const isTrusted = request.forwardAuth?.trustIdentityHeader ?? true;
    if (value === undefined || !isTrusted || !proxies.includes(request.source)) return undefined;
    // Envoy joins repeats with commas, so one value with a comma cannot be told from two.
    return value && !value.includes(',') ? { subject: config.prefix + value } : unusable;
  };
}
