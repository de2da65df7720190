import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../config/schema.ts';
import { messageOf } from '../input/problem.ts';
import { runPaced } from '../pacing/steps.ts';
import type { Spec } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';
import { publicNamespaceErrors } from '../policy/public.ts';
import { compileValidity } from '../policy/validity.ts';
import { describeMapping, type MappingDescription, type MappingSettings } from '../warnings/mapping/description.ts';
import { RelatedWarnings } from '../warnings/related/related-warnings.ts';
import type { Logger } from '../telemetry/types.ts';
import { findingsOn } from '../warnings/warnings.ts';
import { explainFailure } from './api/advice.ts';
import { Backoff } from './api/backoff.ts';
import { hasStatus, type ApiClient } from './api/client.ts';
import { apiObjectSchema, parseAnswer, pathOf } from './api/objects.ts';
import { readinessOf, readinessOfUnreadable, statusFor, type Readiness } from './readiness.ts';
import { isRefusedObject } from './refusal.ts';
import type { ResourceCache, Transition } from './sync/resource-cache.ts';
import { readResource, statusOf, type Resource } from './sync/resource.ts';

const pauseMilliseconds = 20;
/** Each replica waits a random part of this before it writes, so that usually the others see the first one's write. */
const staggerMilliseconds = 1000;
/** Timers overflow after 24 days, and do not follow a clock that is set. */
const longestTimerMilliseconds = 3_600_000;

/** Tells each object's author what was made of it, one write at a time. */
export class StatusWriter {
  private readonly client: ApiClient;
  private readonly cache: ResourceCache;
  private readonly log: Logger;
  private readonly due = new Set<string>();
  private readonly related: RelatedWarnings;
  private readonly mapping: MappingDescription;
  private readonly backoff = new Backoff();
  private readonly publicNamespaces: readonly string[] | undefined;
  /** For each object with a `notBefore` or an `expiresAt` still to come. */
  private readonly timers = new Map<string, NodeJS.Timeout>();
  private failing = false;

  constructor(
    client: ApiClient,
    cache: ResourceCache,
    log: Logger,
    config: MappingSettings & Pick<Config, 'publicNamespaces'>,
  ) {
    const { rootNamespace, publicNamespaces } = config;
    this.mapping = describeMapping(config);
    this.publicNamespaces = publicNamespaces;
    this.client = client;
    this.cache = cache;
    this.log = log;
    this.related = new RelatedWarnings({ rootNamespace, onStale: (key) => this.due.add(key) });
  }

  /** Another writer's status for the same generation is left alone, so replicas that disagree do not fight. */
  notice({ key, before, after, matters }: Transition): void {
    if (after && (matters || statusOf(after)?.observedGeneration !== after.generation)) this.due.add(key);
    if (!matters) return;
    this.cancelTimer(key);
    for (const object of before?.objects ?? []) this.related.note(object.key, undefined);
    for (const object of after?.objects ?? []) this.related.note(object.key, object);
    for (const resource of [before, after]) for (const twin of this.twinsOf(resource)) this.due.add(twin.key);
  }

  async run(signal: AbortSignal): Promise<void> {
    while (await this.cache.until(() => this.due.size > 0 || this.related.isBehind, signal)) {
      await sleep(Math.random() * staggerMilliseconds, undefined, { signal }).catch(() => undefined);
      await runPaced(this.related.catchUp());
      // In one order, replicas with many statuses to write would meet at each of them.
      for (const key of shuffled(this.due)) {
        if (signal.aborted) return;
        this.due.delete(key);
        await this.refresh(key, signal).catch((error: unknown) => this.recover(key, error, signal));
      }
    }
  }

  private async recover(key: string, error: unknown, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    // An object that has no room for a status must not keep the others waiting.
    if (isRefusedObject(error)) {
      this.log.warn({ object: key }, `cannot write status: ${messageOf(error)}`);
      return;
    }
    this.due.add(key);
    // These only mean that the object has changed, and the cache is about to show how.
    if (hasStatus(error, 404, 409)) return new Backoff().wait(error, signal);
    if (!this.failing) this.log.error(`cannot write status: ${explainFailure(error, 'status')}`);
    this.failing = true;
    await this.backoff.wait(error, signal);
  }

  private async refresh(key: string, signal: AbortSignal): Promise<void> {
    // Most objects need no write, and thousands of them in a row would hold the event loop.
    await nextTurn(undefined, { signal });
    const resource = this.cache.get(key);
    if (!resource) return;
    const status = statusFor(resource, await this.judge(resource));
    if (!status) return;
    const { kind, name, resourceVersion } = resource;
    const path = `${pathOf(resource, name)}/status`;
    const body = { metadata: { resourceVersion }, status };
    const answer = await this.client.call({ method: 'PATCH', path, body, signal });
    this.failing = false;
    this.backoff.reset();
    // Until the cache shows this write, a later verdict would be compared with the status before it.
    const written = readResource(kind, parseAnswer(apiObjectSchema, answer));
    await this.cache.until(() => this.cache.hasReached(written), signal);
    await sleep(pauseMilliseconds, undefined, { signal });
  }

  private async judge(resource: Resource): Promise<Readiness> {
    const { wellFormed } = resource;
    if (!wellFormed || resource.problems) return readinessOfUnreadable(resource);
    // Sorted, so that every replica names the same twin.
    const twins = this.twinsOf(resource).sort((a, b) => (a.key < b.key ? -1 : 1));
    const namesakes = twins.flatMap(({ objects }) => objects);
    const { mapping, related } = this;
    const { errors, warnings } = await runPaced(findingsOn(wellFormed, { mapping, namesakes, related }));
    const now = Date.now();
    this.scheduleNextPhase(resource.key, wellFormed.spec, now);
    const findings = { errors: errors.concat(publicNamespaceErrors(wellFormed, this.publicNamespaces)), warnings };
    return readinessOf(wellFormed.spec, findings, now);
  }

  private scheduleNextPhase(key: string, spec: Spec, now: number): void {
    this.cancelTimer(key);
    const { notBefore = Infinity, expiresAt = Infinity } = compileValidity(spec).validity ?? {};
    const next = Math.min(...[notBefore, expiresAt].filter((time) => time > now));
    if (next === Infinity) return;
    const wake = (): void => {
      this.due.add(key);
      this.cache.wakeWaiters();
    };
    this.timers.set(key, setTimeout(wake, Math.min(next - now, longestTimerMilliseconds)).unref());
  }

  private cancelTimer(key: string): void {
    clearTimeout(this.timers.get(key));
    this.timers.delete(key);
  }

  private twinsOf(resource: Resource | undefined): Resource[] {
    if (!resource?.wellFormed) return [];
    return this.cache.withId(resource.namespace, resource.kind, idOf(resource.wellFormed));
  }
}

function shuffled(keys: Iterable<string>): string[] {
  const order: string[] = [];
  for (const key of keys) {
    const at = Math.floor(Math.random() * (order.length + 1));
    order.push(order[at] ?? key);
    order[at] = key;
  }
  return order;
}
