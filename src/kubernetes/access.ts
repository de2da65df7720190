import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { quote } from '../input/problem.ts';
import { group } from '../policy/manifest.ts';
import { StoreError, type AccessRequest } from '../store/contract.ts';
import type { ApiClient } from './api/client.ts';
import { parseAnswer, plurals } from './api/objects.ts';
import { refusalFor } from './refusal.ts';

const grantMilliseconds = 10_000;
const mostGrants = 5000;
/** Anyone can send made-up tokens, and each would cost a request to the API server. */
const mostUnderWay = 128;

const reviewSchema = z.object({ status: z.object({ allowed: z.boolean() }) });

/** Asks the cluster what a caller may do. It asks with the caller's own token, so this instance needs no right for it. */
export class AccessReviews {
  private readonly client: ApiClient;
  private readonly signal: AbortSignal;
  private readonly granted = new LRUCache<string, true>({ max: mostGrants, ttl: grantMilliseconds });
  private readonly underWay = new Map<string, Promise<void>>();

  constructor(client: ApiClient, signal: AbortSignal) {
    this.client = client;
    this.signal = signal;
  }

  /** Only grants are remembered, so a new right holds at once. */
  async authorize(request: AccessRequest): Promise<void> {
    const { token, namespace, kind, verb } = request;
    const key = createHash('sha256')
      .update(JSON.stringify([token, namespace, kind, verb]))
      .digest('base64');
    if (this.granted.get(key)) return;
    const begun = this.underWay.get(key);
    if (begun) return begun;
    if (this.underWay.size >= mostUnderWay) {
      throw new StoreError(
        'unavailable',
        `${mostUnderWay} access reviews are under way, which is the limit; try again`,
      );
    }
    const review = this.review(request).finally(() => this.underWay.delete(key));
    this.underWay.set(key, review);
    await review;
    this.granted.set(key, true);
  }

  private async review({ token, namespace, kind, verb }: AccessRequest): Promise<void> {
    const resource = plurals[kind];
    const path = '/apis/authorization.k8s.io/v1/selfsubjectaccessreviews';
    const body = { spec: { resourceAttributes: { group, resource, namespace, verb } } };
    const { status } = await this.client
      .call({ method: 'POST', path, body, token, signal: this.signal })
      .then((answer) => parseAnswer(reviewSchema, answer))
      .catch((error: unknown) => Promise.reject(refusalFor(error, token)));
    if (status.allowed) return;
    const message = `this token may not ${verb} ${resource}.${group} in the namespace ${quote(namespace)}`;
    throw new StoreError('forbidden', `${message}; bind it to a role that may`);
  }
}
