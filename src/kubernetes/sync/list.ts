import * as z from 'zod';
import { runPaced, type Steps } from '../../pacing/steps.ts';
import { BodyTooLarge } from '../../net/http.ts';
import type { ApiClient } from '../api/client.ts';
import { apiObjectSchema, parseAnswer, pathOf, versionSchema, type ResourceCollection } from '../api/objects.ts';
import { readResource, type Resource } from './resource.ts';

/** The part of the cluster that an instance reads. */
export interface WatchScope {
  readonly client: ApiClient;
  readonly collections: readonly ResourceCollection[];
  readonly labelSelector: string;
}

/** Resources by key, as of these versions. `undefined` is a deletion. */
export interface Snapshot {
  readonly resources: Map<string, Resource | undefined>;
  readonly versions: ReadonlyMap<ResourceCollection, string>;
}

// A page is parsed in one go, so both its length and its size are bounded.
const longestPage = 250;
const largestPageBytes = 2 * 1024 * 1024;

const pageSchema = z.object({
  metadata: z.object({ resourceVersion: versionSchema, continue: z.string().optional() }),
  items: z.array(z.unknown()),
});

type ListPage = z.output<typeof pageSchema>;

/**
 * Lists every collection as it was at one moment: the first as it is now, the others at exactly that version. Policies
 * and roles of different moments could together allow what the cluster never did.
 */
export async function listAll(scope: WatchScope, signal: AbortSignal): Promise<Snapshot> {
  const resources = new Map<string, Resource | undefined>();
  let version = '';
  function* keep({ kind }: ResourceCollection, { items }: ListPage): Steps {
    for (const item of items) {
      const resource = readResource(kind, parseAnswer(apiObjectSchema, item));
      resources.set(resource.key, resource);
      yield;
    }
  }
  for (const collection of scope.collections) {
    for await (const page of pagesOf(scope, collection, version, signal)) {
      version ||= page.metadata.resourceVersion;
      await runPaced(keep(collection, page));
    }
  }
  return { resources, versions: new Map(scope.collections.map((collection) => [collection, version])) };
}

async function* pagesOf(
  scope: WatchScope,
  collection: ResourceCollection,
  version: string,
  signal: AbortSignal,
): AsyncGenerator<ListPage> {
  let position: Record<string, string> = version ? { resourceVersion: version, resourceVersionMatch: 'Exact' } : {};
  let limit = longestPage;
  for (;;) {
    const query = { ...position, limit: String(limit), labelSelector: scope.labelSelector };
    const answer = await scope.client
      .call({ path: pathOf(collection), query, signal }, limit > 1 ? largestPageBytes : Infinity)
      .catch((error: unknown) => {
        if (!(error instanceof BodyTooLarge)) throw error;
      });
    if (answer === undefined) {
      limit = Math.ceil(limit / 8);
      continue;
    }
    const page = parseAnswer(pageSchema, answer);
    yield page;
    if (!page.metadata.continue) return;
    position = { continue: page.metadata.continue };
    limit = Math.min(longestPage, Math.ceil(limit * 1.25));
  }
}
