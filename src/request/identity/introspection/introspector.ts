import { LRUCache } from 'lru-cache';
import type { IntrospectionConfig } from '../../../config/mapping.ts';
import { detached } from '../../../input/detached.ts';
import { messageOf } from '../../../input/problem.ts';
import type { Logger } from '../../../telemetry/types.ts';
import { Refusal } from '../../refusal.ts';
import type { Identified, Identity } from '../identity.ts';
import { identityNow, readAnswer, type ActiveToken } from './answer.ts';
import { callTimeout, Endpoint } from './endpoint.ts';

interface Kept<Answer> {
  readonly answer: Answer;
  /** By `performance.now()`. */
  readonly until: number;
}

/** How many calls may end without a good token: at once, and then in each second. */
const junkBurst = 200;
const junkPerSecond = 50;
const quietMilliseconds = 60_000;

const tooMany = new Refusal('not_ready', 'too many tokens are waiting for the introspection endpoint, or were bad');
const tooLate = new Refusal('not_ready', 'the introspection endpoint did not answer in time');

/**
 * Asks an endpoint about tokens, and keeps its answers by the token's digest. Anyone can send junk, so good tokens have
 * a cache of their own, and connections of their own on which they are renewed.
 */
export class Introspector {
  private readonly config: IntrospectionConfig;
  private readonly log: Pick<Logger, 'warn'> | undefined;
  /** An entry stays after its time, to mark a token that was good. */
  private readonly good = new LRUCache<string, Kept<ActiveToken>>({ max: 10_000, maxSize: 8 * 1024 * 1024 });
  private readonly bad = new LRUCache<string, Kept<Refusal>>({ max: 2000 });
  private readonly calls = new Map<string, Promise<ActiveToken | Refusal>>();
  private readonly forRenewals: Endpoint;
  private readonly forNewTokens: Endpoint;
  private allowance = junkBurst;
  private allowanceAt = performance.now();
  private quietUntil = 0;

  constructor(config: IntrospectionConfig, log?: Pick<Logger, 'warn'>) {
    this.config = config;
    this.log = log;
    this.forRenewals = new Endpoint(config);
    this.forNewTokens = new Endpoint(config);
  }

  stop(): void {
    this.quietUntil = Infinity;
    this.forRenewals.stop();
    this.forNewTokens.stop();
  }

  /** Gives `not_ready` after `wait` milliseconds. The call goes on, and its answer is kept. */
  identify(token: string, digest: string, wait: number): Identified {
    const kept = this.good.get(digest) ?? this.bad.get(digest);
    if (kept && performance.now() < kept.until) return identityNow(kept.answer);
    const call = this.calls.get(digest) ?? this.begin(token, digest);
    if (!call) return tooMany;
    return new Promise<Identity | Refusal>((resolve) => {
      const timer = setTimeout(resolve, Math.min(wait, callTimeout), tooLate);
      void call.then((answer) => {
        clearTimeout(timer);
        resolve(identityNow(answer));
      });
    });
  }

  private begin(token: string, digest: string): Promise<ActiveToken | Refusal> | undefined {
    const isNew = !this.good.has(digest);
    const endpoint = isNew ? this.forNewTokens : this.forRenewals;
    if (endpoint.isFull || (isNew && !this.takeAllowance())) return undefined;
    const call = this.ask(endpoint, detached(token), digest).then((answer) => {
      this.calls.delete(digest);
      if (isNew && !(answer instanceof Refusal)) this.allowance++;
      return answer;
    });
    this.calls.set(digest, call);
    return call;
  }

  private takeAllowance(): boolean {
    const now = performance.now();
    this.allowance = Math.min(junkBurst, this.allowance + ((now - this.allowanceAt) / 1000) * junkPerSecond);
    this.allowanceAt = now;
    if (this.allowance < 1) return false;
    this.allowance--;
    return true;
  }

  /** Never rejects. A failure is not kept. */
  private async ask(endpoint: Endpoint, token: string, digest: string): Promise<ActiveToken | Refusal> {
    // From before the call, so that a slow answer does not outlast a revocation by more than `cacheFor`.
    const until = performance.now() + this.config.cacheFor;
    try {
      const { claims, size } = await endpoint.ask(token);
      const answer = readAnswer(claims, this.config);
      if (answer instanceof Refusal) {
        this.good.delete(digest);
        this.bad.set(digest, { answer, until });
      } else {
        this.good.set(digest, { answer, until }, { size });
      }
      return answer;
    } catch (error) {
      const cause = messageOf(error);
      this.warn(cause);
      return new Refusal('not_ready', `the introspection endpoint failed: ${cause}`);
    }
  }

  private warn(cause: string): void {
    if (performance.now() < this.quietUntil) return;
    this.quietUntil = performance.now() + quietMilliseconds;
    this.log?.warn({ url: this.config.url.replace(/\?.*/s, ''), cause }, 'cannot introspect tokens');
  }
}
