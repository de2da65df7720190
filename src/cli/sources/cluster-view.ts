import * as z from 'zod';
import type { Config } from '../../config/schema.ts';
import type { Document } from '../../input/document.ts';
import type { FileProblem } from '../../input/file-problem.ts';
import { isMapping } from '../../input/shape.ts';
import { Selector } from '../../kubernetes/selector.ts';
import { readResource } from '../../kubernetes/sync/resource.ts';
import { apiVersion, kinds, namespaceSchema } from '../../policy/manifest.ts';
import type { Stored } from '../../policy/model.ts';
import type { Malformed, ManifestFiles, ManifestInFile } from '../../store/manifest-files.ts';

/** What an instance would enforce, if the manifests were its cluster's custom resources. */
export interface ClusterView {
  readonly objects: readonly Stored[];
  /** Those that the label selector takes. */
  readonly manifests: readonly ManifestInFile[];
  /** Those that it takes, and that are enforced as far as they can be read. */
  readonly malformed: readonly Malformed[];
  /** What could not be in a cluster at all, such as a syntax error. */
  readonly problems: readonly FileProblem[];
  readonly unselected: number;
  /** False if `serve --policies` would make something else of the files. */
  readonly isLikeFiles: boolean;
}

/** What every custom resource has, however wrong its spec is. */
const resourceSchema = z.object({
  apiVersion: z.literal(apiVersion),
  kind: z.enum(kinds),
  metadata: z.object({ name: z.string().min(1), namespace: namespaceSchema.nullish() }),
  spec: z.unknown().optional(),
});

export function clusterViewOf(files: ManifestFiles, config: Config): ClusterView {
  const selector = new Selector(config.kubernetes.labelSelector);
  const isSelected = ({ document }: { document: Document }): boolean => selector.matches(labelsOf(document));
  const storable = files.malformed.filter(({ document }) => resourceSchema.safeParse(document.value).success);
  const excused = new Set(storable.flatMap(({ problems }) => problems));
  const [manifests, malformed] = [files.manifests.filter(isSelected), storable.filter(isSelected)];
  const unselected = files.manifests.length + storable.length - manifests.length - malformed.length;
  const objects = [
    ...manifests.flatMap(({ object, document }) => (isDeleted(document) ? enforced(document, object) : object)),
    ...malformed.flatMap(({ document }, at) =>
      enforced(document, { key: `malformed/${at}`, namespace: config.namespace, created: files.manifests.length + at }),
    ),
  ];
  return {
    objects,
    manifests,
    malformed,
    problems: files.problems.filter((problem) => !excused.has(problem)),
    unselected,
    isLikeFiles: unselected + malformed.length === 0 && !manifests.some(({ document }) => isDeleted(document)),
  };
}

function metadataOf({ value }: Document): Record<string, unknown> {
  return isMapping(value) && isMapping(value.metadata) ? value.metadata : {};
}

function labelsOf(document: Document): Record<string, string> {
  const { labels } = metadataOf(document);
  return Object.fromEntries(
    Object.entries(isMapping(labels) ? labels : {}).map(([key, value]) => [key, String(value)]),
  );
}

function isDeleted(document: Document): boolean {
  return Boolean(metadataOf(document).deletionTimestamp);
}

/** By the code that reads a cluster's resources, so that the two cannot drift apart. */
function enforced(document: Document, place: Pick<Stored, 'key' | 'namespace' | 'created'>): Stored[] {
  const { kind, metadata, spec } = resourceSchema.parse(document.value);
  const { objects } = readResource(kind, {
    spec,
    metadata: {
      name: metadata.name,
      namespace: metadata.namespace ?? place.namespace,
      uid: '',
      resourceVersion: '0',
      generation: 0,
      creationTimestamp: '',
      deletionTimestamp: isDeleted(document) ? '' : undefined,
    },
  });
  const source = { store: 'policies', name: document.file, line: document.locate([]).line } as const;
  return objects.map(({ namespace, spec, shapeErrors, isDeleted }, at) => {
    return { key: `${place.key}\0${at}`, namespace, source, created: place.created, spec, shapeErrors, isDeleted };
  });
}
