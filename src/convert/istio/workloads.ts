import type { Document } from '../../input/document.ts';
import type { Labels } from './schema.ts';
import type { ContainerPort, PodOwner } from './workload-kinds.ts';

export interface IstioWorkload {
  /** `Deployment shop/orders` */
  readonly title: string;
  readonly document: Document;
  readonly namespace: string;
  readonly serviceAccount: string;
  readonly labels: ReadonlyMap<string, string>;
  /** Whether its pods might get this label when they are made. */
  readonly mayGetLabel: (key: string, value: string) => boolean;
  readonly ports: readonly ContainerPort[];
  readonly runsGatewayProxy: boolean;
  /** A Job, or a pod of one. */
  readonly isBatch: boolean;
}

/** Kubernetes and Istio's injector put these on a pod. */
const addedLabel =
  /^(pod-template-(hash|generation)|controller-revision-hash|(statefulset|apps|topology)\.kubernetes\.io\/.*|(service|security|topology|networking)\.istio\.io\/.*)$/;
const jobLabel = /^(job-name|controller-uid|batch\.kubernetes\.io\/.*)$/;

function mayGetLabel({ apiVersion, kind, metadata }: PodOwner, key: string, value: string): boolean {
  if (kind === 'Pod') return false;
  if (addedLabel.test(key)) return true;
  if (kind === 'Job' || kind === 'CronJob') return jobLabel.test(key);
  if (kind === 'Rollout') return key === 'rollouts-pod-template-hash';
  if (!apiVersion?.startsWith('serving.knative.dev/')) return false;
  const namesRevision = key === 'app' && value.startsWith(`${metadata.name}-`);
  return namesRevision || key.startsWith('serving.knative.dev/') || metadata.labels?.[key] === value;
}

export function workloadsOf(
  object: PodOwner,
  origin: Pick<IstioWorkload, 'title' | 'document' | 'namespace'>,
): IstioWorkload[] {
  return object.pods.map(({ metadata, spec }) => {
    const labels = new Map(Object.entries(metadata?.labels ?? {}));
    const containers = spec?.containers ?? [];
    return {
      ...origin,
      serviceAccount: [spec?.serviceAccountName, spec?.serviceAccount].find(Boolean) ?? 'default',
      labels,
      mayGetLabel: (key, value) => !labels.has(key) && mayGetLabel(object, key, value),
      ports: containers.flatMap(({ ports }) => ports),
      runsGatewayProxy:
        /\bgateway\b/.test(String(metadata?.annotations?.['inject.istio.io/templates'])) ||
        containers.some(({ args }) => args[0] === 'proxy' && args[1] === 'router'),
      isBatch: ['Job', 'CronJob'].includes(object.kind) || labels.has('batch.kubernetes.io/job-name'),
    };
  });
}

export function hasLabels({ labels }: IstioWorkload, wanted: Labels): boolean {
  return Object.entries(wanted).every(([key, value]) => labels.get(key) === value);
}

export function accountOf({ namespace, serviceAccount }: IstioWorkload): string {
  return `${namespace}/${serviceAccount}`;
}
