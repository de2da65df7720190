import type { IstioObject, Mesh } from './objects.ts';
import type { Authentication, AuthorizationPolicy, Labels } from './schema.ts';
import { hasLabels, type IstioWorkload } from './workloads.ts';

/** Istio attaches both kinds to workloads in the same way. */
export type Attached = IstioObject<AuthorizationPolicy | Authentication>;

export const selectorPath = ['spec', 'selector'];

export function selectorOf({ object }: Attached): Labels {
  return object.spec.selector?.matchLabels ?? {};
}

export function hasSelector(attached: Attached): boolean {
  return Object.keys(selectorOf(attached)).length > 0;
}

export function referenceField({ object: { spec } }: Attached): string | undefined {
  if (spec.targetRefs.length > 0) return 'targetRefs';
  return spec.targetRef ? 'targetRef' : undefined;
}

/** Which workloads Istio applies an object to. */
export class Selection {
  /** With the gateways. */
  readonly workloads: readonly IstioWorkload[];
  readonly gateways: ReadonlySet<IstioWorkload>;
  private readonly gatewaySelectors: readonly Labels[];
  private readonly istioRoot: string;

  constructor({ workloads, policies, authentications, gatewaySelectors }: Mesh, istioRoot: string) {
    this.istioRoot = istioRoot;
    this.gatewaySelectors = gatewaySelectors;
    const selecting = [...policies, ...authentications].filter(hasSelector);
    // A Job that declares no port, and that nothing selects, is taken to serve nothing.
    this.workloads = workloads.filter(
      (one) => !one.isBatch || one.ports.length > 0 || selecting.some((attached) => this.maySelect(attached, one)),
    );
    this.gateways = new Set(
      this.workloads.filter((one) => one.runsGatewayProxy || this.areGatewayLabels(Object.fromEntries(one.labels))),
    );
  }

  isMeshWide({ namespace }: Attached): boolean {
    return namespace === this.istioRoot;
  }

  reaches(attached: Attached, namespace: string): boolean {
    return attached.namespace === namespace || this.isMeshWide(attached);
  }

  shareNamespace(one: Attached, other: Attached): boolean {
    return this.reaches(one, other.namespace) || this.reaches(other, one.namespace);
  }

  selects(attached: Attached, workload: IstioWorkload): boolean {
    return this.isInReach(attached, workload) && hasLabels(workload, selectorOf(attached));
  }

  maySelect(attached: Attached, workload: IstioWorkload): boolean {
    const mayHave = ([key, value]: [string, string]): boolean =>
      workload.labels.get(key) === value || workload.mayGetLabel(key, value);
    return this.isInReach(attached, workload) && Object.entries(selectorOf(attached)).every(mayHave);
  }

  selectedBy(attached: Attached): IstioWorkload[] {
    return this.workloads.filter((workload) => this.selects(attached, workload));
  }

  /** A gateway is often installed apart from its policies, so it need not be in the input. */
  isOnlyForGateways(attached: Attached): boolean {
    if (referenceField(attached) || this.areGatewayLabels(selectorOf(attached))) return true;
    const selected = hasSelector(attached) ? this.selectedBy(attached) : [];
    return selected.length > 0 && selected.every((workload) => this.gateways.has(workload));
  }

  /** Its selector is for a workload that the input lacks, and whose service account is therefore unknown. */
  selectsUnknownWorkload(attached: Attached): boolean {
    if (!hasSelector(attached) || this.isOnlyForGateways(attached)) return false;
    return !this.workloads.some((workload) => this.maySelect(attached, workload));
  }

  private isInReach(attached: Attached, { namespace }: IstioWorkload): boolean {
    return !referenceField(attached) && this.reaches(attached, namespace);
  }

  /** As the Gateway API and Istio's charts set them, or as a Gateway selects them. */
  private areGatewayLabels(labels: Labels): boolean {
    const names = [labels.app, labels['app.kubernetes.io/name']];
    return (
      'gateway.networking.k8s.io/gateway-name' in labels ||
      'istio.io/gateway-name' in labels ||
      /gateway|ingress|egress/.test(labels.istio ?? '') ||
      names.some((name) => /^istio-.*(gateway|ingress|egress)|(in|e)gressgateway/.test(name ?? '')) ||
      this.gatewaySelectors.some((one) => Object.entries(one).every(([key, value]) => labels[key] === value))
    );
  }
}
