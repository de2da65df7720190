import type { PathOptions } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import type { SlowLane } from '../../pacing/slow-lane.ts';
import { anonymousSubject, type Check } from '../../policy/check.ts';
import type { Claims } from '../../policy/claims.ts';
import { checkPastLimit } from '../../input/limits.ts';
import type { McpValues } from '../../policy/mcp.ts';
import type { McpCall } from '../answer.ts';
import type { BodyReader, BodyReading, RoutedRequest } from '../body/reader.ts';
import { IdentityChain } from '../identity/chain.ts';
import type { Identity } from '../identity/identity.ts';
import type { KeyOptions } from '../identity/key-set.ts';
import { LookalikeHeaders } from '../lookalike-headers.ts';
import { NoIdentity, Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';
import { CanonicalRequest } from './canonical-request.ts';
import { RequestContext } from './context.ts';
import { ConfigProblems } from './config-problems.ts';
import { NamespaceResolver } from './namespace-resolver.ts';
import type { Placement } from './namespace.ts';
import { canonicalPath } from './path.ts';
import { TrustedProxies } from './proxies.ts';
import { Router, type Operation } from './router.ts';

export type Mapped =
  /** A request without an identity is a check too. Unless a public policy lets it in, `otherwise` is its answer. */
  | {
      readonly kind: 'check';
      readonly check: Check;
      readonly otherwise?: NoIdentity | undefined;
      readonly headers?: Identity['headers'];
    }
  | { readonly kind: 'public'; readonly namespace: string }
  | { readonly kind: 'refused'; readonly namespace: string | undefined; readonly refusal: Refusal };

export interface MapperOptions extends KeyOptions {
  /** Whether the instance has that namespace's policies. Without this it is taken to have them all. */
  readonly holds?: (namespace: string) => boolean;
  /** Where large bodies are read. Without it they are read at once. */
  readonly slowLane?: SlowLane;
}

/** What a test or a command takes as given. No transport sets any of it. */
export interface Assumed {
  /** As if a token with these had been verified. */
  readonly claims?: Claims | undefined;
  readonly groups?: readonly string[] | undefined;
  readonly time?: number | undefined;
}

const anonymous: Identity = { subject: anonymousSubject };
const notHttp = new Refusal('not_http', 'the check has no HTTP request, or one without a path');

function groupsOf({ groups }: Identity, assumed: Assumed | undefined): readonly string[] | undefined {
  return assumed?.groups?.concat(groups ?? []) ?? groups;
}

export function refused(refusal: Refusal, namespace?: string): Mapped {
  return { kind: 'refused', namespace, refusal };
}

/** Turns an HTTP request into the check that policies decide. It knows nothing of gRPC. */
export class Mapper {
  private readonly namespaces: NamespaceResolver;
  private readonly servesWaypoints: boolean;
  private readonly holds: (namespace: string) => boolean;
  private readonly pathOptions: PathOptions;
  private readonly proxies: TrustedProxies;
  readonly identities: IdentityChain;
  private readonly lookalikes: LookalikeHeaders;
  private readonly router: Router;
  private readonly slowLane: SlowLane | undefined;
  private bodies: BodyReader | undefined;

  /** Throws an `InputError` that names every mistake in the mapping. */
  constructor(config: Placement, options: MapperOptions = {}) {
    const { mapping } = config;
    const problems = new ConfigProblems(['mapping']);
    this.namespaces = new NamespaceResolver(config, problems);
    this.servesWaypoints = [...mapping.identity, ...(mapping.namespaces ?? [])].some(({ waypoint }) => waypoint);
    this.holds = options.holds ?? (() => true);
    this.pathOptions = mapping.path;
    this.proxies = new TrustedProxies(mapping, problems);
    this.identities = new IdentityChain(mapping, this.proxies, options, problems);
    this.lookalikes = new LookalikeHeaders(this.identities.headerNames);
    this.router = new Router(mapping, problems);
    this.slowLane = options.slowLane;
    problems.throwIfAny();
  }

  /** Starts the identity sources. Rejects with an `InputError` for a bad key file. */
  async start(): Promise<void> {
    if (this.router.readsBodies) await this.loadBodyReader();
    await this.identities.start();
  }

  stop(): void {
    this.identities.stop();
  }

  /** For a request that is refused before it is mapped. */
  namespaceOf(request: HttpRequest): string | undefined {
    const namespace = this.namespaces.resolve(request, canonicalPath(request.target, this.pathOptions));
    return namespace instanceof Refusal ? undefined : namespace;
  }

  clientAddress(request: HttpRequest): string | undefined {
    return this.proxies.clientAddress(request) ?? undefined;
  }

  /** What the denial of a request on an MCP route needs. `undefined` for any other request. */
  mcpCallOf(request: HttpRequest): McpCall | undefined {
    if (!this.bodies) return undefined;
    const canonical = canonicalPath(request.target, this.pathOptions);
    const namespace = this.namespaces.resolve(request, canonical);
    if (canonical instanceof Refusal || namespace instanceof Refusal) return undefined;
    return this.router.isMcp(request, namespace, canonical) ? this.bodies.callOf(request) : undefined;
  }

  /** Gives a promise only for a token that has not been verified before, or a body that it has to wait for. */
  map(request: HttpRequest, assumed?: Assumed, patience?: number): Mapped | Promise<Mapped> {
    if (request.target === '') return refused(notHttp);
    const canonical = canonicalPath(request.target, this.pathOptions);
    const namespace = this.namespaces.resolve(request, canonical);
    if (namespace instanceof Refusal) return refused(namespace);
    if (!this.holds(namespace)) {
      return refused(new Refusal('no_namespace', `this instance does not watch ${quote(namespace)}`), namespace);
    }
    if (canonical instanceof Refusal) return refused(canonical, namespace);
    const forgery = this.lookalikes.refusalOf(request);
    if (forgery) return refused(forgery, namespace);
    const operation = this.router.route(request, namespace, canonical);
    if (operation === 'public') return { kind: 'public', namespace };
    if (operation instanceof Refusal) return refused(operation, namespace);
    const routed = { request, namespace, path: canonical.path, operation };
    return operation.body ? this.mapWithBody(routed, assumed, patience) : this.identify(routed, assumed);
  }

  private async loadBodyReader(): Promise<void> {
    const { BodyReader } = await import('../body/reader.ts');
    this.bodies ??= new BodyReader(this.pathOptions.lowercase, this.slowLane);
  }

  private mapWithBody(routed: RoutedRequest, assumed?: Assumed, patience?: number): Mapped | Promise<Mapped> {
    if (!this.bodies) return this.loadBodyReader().then(() => this.mapWithBody(routed, assumed, patience));
    const proceed = (body: BodyReading | Refusal): Mapped | Promise<Mapped> =>
      body instanceof Refusal ? refused(body, routed.namespace) : this.identify(routed, assumed, body);
    const body = this.bodies.read(routed, patience);
    return body instanceof Promise ? body.then(proceed) : proceed(body);
  }

  private identify(routed: RoutedRequest, assumed?: Assumed, body?: BodyReading): Mapped | Promise<Mapped> {
    const { request, namespace } = routed;
    const { operation, further: others } = body ?? { operation: routed.operation };
    const mappedFor = (identified: Identity | Refusal): Mapped => {
      const otherwise = identified instanceof NoIdentity ? identified : undefined;
      const identity = otherwise ? anonymous : identified;
      if (identity instanceof Refusal) return refused(identity, namespace);
      const claims = identity.claims ?? assumed?.claims;
      const groups = groupsOf(identity, assumed);
      const time = assumed?.time ?? Date.now();
      const contextWith = (path: string, mcp?: McpValues): RequestContext =>
        new RequestContext(
          new CanonicalRequest(request, path, this.proxies, body?.json),
          claims,
          this.servesWaypoints,
          mcp,
        );
      const checkOf = ({ resource, action, mcp, spellings }: Operation, further?: Check[]): Check => ({
        namespace,
        subject: identity.subject,
        groups,
        isAnonymous: otherwise !== undefined,
        resource,
        action,
        context: contextWith(routed.path, mcp),
        time,
        spellings: spellings?.map((each) => ({
          resource: each.resource,
          action: each.action,
          flavor: each.flavor,
          context: contextWith(each.path, each.mcp),
        })),
        further,
        workOfBody: body?.work,
      });
      const check = checkOf(
        operation,
        others?.map((each) => checkOf(each)),
      );
      const pastLimit = checkPastLimit(check);
      if (pastLimit) return refused(otherwise ?? new Refusal('too_large', pastLimit), namespace);
      return { kind: 'check', check, otherwise, headers: identity.headers };
    };
    const identity = this.identities.identify(request, namespace, assumed?.claims);
    return identity instanceof Promise ? identity.then(mappedFor) : mappedFor(identity);
  }
}
