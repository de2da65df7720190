import type { createLocalJWKSet, JSONWebKeySet } from 'jose';
import { LRUCache } from 'lru-cache';
import type { JwtConfig } from '../../config/mapping.ts';
import { messageOf, quote } from '../../input/problem.ts';
import type { Logger } from '../../telemetry/types.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { discoveryUrlOf, jwksUrlIn } from './discovery.ts';
import { checkReadable, isUrl, readLocation } from './location.ts';

export type Keys = ReturnType<typeof createLocalJWKSet>;

export interface KeyOptions {
  /** How many milliseconds a request may wait for a new key. Without this, it waits until the fetch ends. */
  readonly keyWait?: number;
  /** For the offline commands: a URL is fetched only when a token needs it, and nothing is refreshed. */
  readonly onDemand?: boolean;
  readonly log?: Pick<Logger, 'warn'>;
}

/** Half of the 200 ms that Envoy waits for an answer by default. */
export const keyWait = 100;
const fetchTimeout = 10_000;
const refreshInterval = 5 * 60_000;
/** Anyone can send a token with an unknown key, and must not be able to flood the issuer through us. */
const renewalPause = 2000;
const mostUnknownKeys = 32;

/** An issuer's public keys. If a refresh fails, the last good ones stay in force. */
export class KeySet {
  current: Keys | undefined;
  private readonly config: JwtConfig;
  /** Of the keys, or of the discovery document that leads to them. */
  private readonly location: string;
  private readonly options: KeyOptions;
  private readonly problems: ConfigProblems;
  private readonly stopped = new AbortController();
  /** By the id of a key that we lack: how many fetches had begun when we first heard of it. */
  private readonly firstSeen = new LRUCache<string, number>({ max: mostUnknownKeys });
  private fetchesBegun = 0;
  private text: string | undefined;
  private failure: string | undefined;
  private loading: Promise<void> | undefined;
  private renewal: Promise<void> | undefined;
  private nextRenewal = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(config: JwtConfig, options: KeyOptions, problems: ConfigProblems) {
    const { issuer, jwks } = config;
    this.config = config;
    this.location = jwks ?? discoveryUrlOf(issuer);
    this.options = options;
    this.problems = problems;
    if (jwks === undefined && !isUrl(issuer)) {
      problems
        .at('jwks')
        .add(
          `is missing, and the issuer ${quote(issuer)} is no URL to discover it from`,
          "name a file or a URL that holds the issuer's keys",
        );
    } else if (jwks?.includes('://') && !isUrl(jwks)) {
      problems.at('jwks').add(`${quote(jwks)} is not an HTTP or HTTPS URL`, 'write such a URL, or the path of a file');
    }
  }

  /** A bad file stops start-up. An issuer that is down does not: requests without a token do not need it. */
  async start(): Promise<void> {
    if (this.options.onDemand && isUrl(this.location)) return;
    await checkReadable({ caFile: this.config.caFile, tokenFile: this.config.tokenFile }, this.problems);
    await import('jose');
    if (!this.options.onDemand) this.timer = setInterval(() => void this.load(), refreshInterval).unref();
    const loaded = this.load();
    if (isUrl(this.location)) return;
    await loaded;
    if (this.failure === undefined) return;
    const help = 'name a file or a URL that holds {"keys": […]}';
    this.problems.at('jwks').add(`cannot load keys from ${quote(this.location)}: ${this.failure}`, help);
    this.problems.throwIfAny();
  }

  stop(): void {
    clearInterval(this.timer);
    this.stopped.abort();
  }

  /** Fetches the keys again, unless that was just done. Concurrent callers share one short wait. */
  async renew(): Promise<void> {
    if (performance.now() >= this.nextRenewal) {
      this.nextRenewal = performance.now() + (this.options.onDemand ? 0 : renewalPause);
      this.renewal = within(this.options.keyWait, this.load());
    }
    await this.renewal;
  }

  /**
   * Renews the keys for a token with an unknown one, and says whether they are now recent enough to judge it.
   * A fetch that began before the key was first seen is not: the issuer may have rotated since.
   */
  async renewFor(keyId: string): Promise<boolean> {
    const earlierFetches = this.firstSeen.get(keyId) ?? this.fetchesBegun;
    this.firstSeen.set(keyId, earlierFetches);
    await this.renew();
    return this.fetchesBegun > earlierFetches && !this.loading && this.failure === undefined;
  }

  private load(): Promise<void> {
    this.loading ??= this.read()
      .catch((error: unknown) => {
        this.failure = messageOf(error);
        if (this.stopped.signal.aborted) return;
        const jwks = this.location.replace(/(?<=\/\/)[^/]*@|\?.*/gs, '');
        this.options.log?.warn({ jwks, cause: this.failure }, 'cannot load keys; those already known stay in force');
      })
      .finally(() => (this.loading = undefined));
    return this.loading;
  }

  private async read(): Promise<void> {
    const { config, stopped } = this;
    this.fetchesBegun++;
    const fetch = (location: string): Promise<string> => readLocation(location, fetchTimeout, stopped.signal, config);
    const text = await fetch(config.jwks ?? jwksUrlIn(await fetch(this.location), config.issuer));
    if (text !== this.text) {
      // So that a withdrawn key is not taken for one that has yet to be fetched.
      for (const { kid } of this.current?.jwks().keys ?? []) if (kid !== undefined) this.firstSeen.set(kid, 0);
      this.current = await parseKeys(text);
      this.text = text;
    }
    this.failure = undefined;
  }
}

async function parseKeys(text: string): Promise<Keys> {
  const { createLocalJWKSet } = await import('jose');
  try {
    return createLocalJWKSet(JSON.parse(text) as JSONWebKeySet);
  } catch {
    throw new Error(`it is not a JSON Web Key Set${text.includes('-----BEGIN ') ? ' but PEM' : ''}`);
  }
}

function within(milliseconds: number | undefined, work: Promise<void>): Promise<void> {
  if (milliseconds === undefined) return work;
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    void work.then(resolve).finally(() => clearTimeout(timer));
  });
}
