import * as z from 'zod';
import { isMapping } from '../../input/shape.ts';
import { listOf } from '../kubernetes-objects.ts';
import { metadata, texts, type Labels } from './schema.ts';

// Where each kind of workload keeps the template of its pods.

const portSchema = z.object({
  name: z.string().nullish(),
  containerPort: z.number().nullish(),
  protocol: z.string().nullish(),
});
export type ContainerPort = z.infer<typeof portSchema>;

const podFields = { labels: texts, annotations: z.record(z.string(), z.unknown()).nullish() };
const podMetadata = z.object(podFields).nullish();
const account = { serviceAccountName: z.string().nullish(), serviceAccount: z.string().nullish() };
const podSpec = z.object({
  ...account,
  containers: listOf(z.object({ args: listOf(z.unknown()), ports: listOf(portSchema) })),
});
const template = z.object({ metadata: podMetadata, spec: podSpec.nullish() });
type PodTemplate = z.infer<typeof template>;

const common = z.object({
  apiVersion: z.string().optional(),
  kind: z.string(),
  // A Job often leaves its name to the cluster.
  metadata: z.preprocess(
    (given) => (isMapping(given) ? { name: given.generateName, ...given } : given),
    metadata.extend({ ...podFields, ownerReferences: listOf(z.unknown()) }),
  ),
});

/** An object with the templates of the pods that it runs. It has none if it runs no pods any more. */
export type PodOwner = z.infer<typeof common> & { readonly pods: readonly PodTemplate[] };

function owner<Fields extends z.ZodRawShape>(
  fields: Fields,
  podsOf: (object: z.infer<typeof common> & z.infer<z.ZodObject<Fields>>) => PodTemplate[],
): z.ZodType<PodOwner> {
  return common.and(z.object(fields)).transform((object) => ({ ...object, pods: podsOf(object) }));
}

const pod = owner({ spec: podSpec.nullish(), status: z.object({ phase: z.unknown().optional() }).nullish() }, (it) =>
  it.status?.phase === 'Succeeded' || it.status?.phase === 'Failed' ? [] : [it],
);

const controller = owner({ spec: z.object({ template }) }, ({ spec }) => [spec.template]);

// A Deployment keeps its earlier versions as empty ReplicaSets.
const replicaSet = owner({ spec: z.object({ template, replicas: z.number().nullish() }) }, ({ metadata, spec }) =>
  spec.replicas === 0 && metadata.ownerReferences.length > 0 ? [] : [spec.template],
);

const conditions = listOf(z.object({ type: z.string(), status: z.string() }));
const job = owner({ spec: z.object({ template }), status: z.object({ conditions }).nullish() }, ({ spec, status }) =>
  status?.conditions.some((it) => ['Complete', 'Failed'].includes(it.type) && it.status === 'True')
    ? []
    : [spec.template],
);

const cronJob = owner({ spec: z.object({ jobTemplate: z.object({ spec: z.object({ template }) }) }) }, ({ spec }) => [
  spec.jobTemplate.spec.template,
]);

// Argo labels a Rollout's pods by their stage. One with a `workloadRef` takes its template from that Deployment.
const stages = z
  .object({
    canaryMetadata: podMetadata,
    stableMetadata: podMetadata,
    activeMetadata: podMetadata,
    previewMetadata: podMetadata,
  })
  .nullish();
const strategy = z.object({ canary: stages, blueGreen: stages }).nullish();
const rollout = owner({ spec: z.object({ template: template.nullish(), strategy }) }, ({ spec }) => {
  const { template: base } = spec;
  if (!base?.spec) return [];
  const added = Object.values({ ...spec.strategy?.canary, ...spec.strategy?.blueGreen });
  return [base, ...added.map((stage) => withLabels(base, stage?.labels))];
});

const knativeService = owner({ spec: z.object({ template }) }, ({ kind, metadata: { name }, spec }) => [
  withLabels(spec.template, {
    'serving.knative.dev/configuration': name,
    ...(kind === 'Service' && { 'serving.knative.dev/service': name }),
  }),
]);

// Istio's virtual machines.
const machine = z.object({ ...account, labels: texts });
const machinePod = ({ labels, ...spec }: z.infer<typeof machine>, more: Labels | null | undefined): PodTemplate =>
  withLabels({ metadata: { labels }, spec: { ...spec, containers: [] } }, more);
const workloadEntry = owner({ spec: machine }, ({ metadata, spec }) => [machinePod(spec, metadata.labels)]);
const workloadGroup = owner({ spec: z.object({ metadata: podMetadata, template: machine }) }, ({ spec }) => [
  machinePod(spec.template, spec.metadata?.labels),
]);

const knownKinds = new Map(
  Object.entries({
    '/Pod': pod,
    '/ReplicationController': replicaSet,
    'apps/Deployment': controller,
    'apps/StatefulSet': controller,
    'apps/DaemonSet': controller,
    'apps/ReplicaSet': replicaSet,
    'batch/Job': job,
    'batch/CronJob': cronJob,
    'argoproj.io/Rollout': rollout,
    'serving.knative.dev/Service': knativeService,
    'serving.knative.dev/Configuration': knativeService,
    'networking.istio.io/WorkloadEntry': workloadEntry,
    'networking.istio.io/WorkloadGroup': workloadGroup,
  }),
);

/** Also for any other kind that has a pod's template where a Deployment has it. `undefined` if it is no workload. */
export function workloadSchemaFor(object: Record<string, unknown>, group: string): z.ZodType<PodOwner> | undefined {
  const { kind, spec } = object;
  const groups = group === '' ? ['', 'apps', 'batch'] : [group];
  const known = groups.map((one) => knownKinds.get(`${one}/${String(kind)}`)).find(Boolean);
  const itsPods = isMapping(spec) && isMapping(spec.template) ? spec.template.spec : undefined;
  return known ?? (isMapping(itsPods) && 'containers' in itsPods ? controller : undefined);
}

function withLabels(base: PodTemplate, labels: Labels | null | undefined): PodTemplate {
  return { ...base, metadata: { ...base.metadata, labels: { ...base.metadata?.labels, ...labels } } };
}
