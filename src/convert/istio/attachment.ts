import { quote, type Problem } from '../../input/problem.ts';
import { anyRequest, asksKetogate, type Guard } from './guards.ts';
import type { Service } from './objects.ts';
import { servicesOf } from './ports.ts';
import { hasSelector, referenceField, selectorOf, selectorPath, type Selection } from './selection.ts';
import { accountOf, type IstioWorkload } from './workloads.ts';

/** Where a converted policy goes. */
export interface Place {
  /** `undefined` for the whole mesh. */
  readonly namespace: string | undefined;
  /** `undefined` for all of the namespace. */
  readonly serviceAccounts: string[] | undefined;
}

export interface Placement {
  readonly places: readonly Place[];
  /** Why it cannot be expressed. With one of these, there are no places. */
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
}

/** Istio guards workloads, and a check names only a service account. This goes from the one to the other. */
export class Attachments {
  private readonly selection: Selection;
  private readonly guards: readonly Guard[];
  private readonly services: readonly Service[];
  private readonly byAccount = new Map<string, IstioWorkload[]>();
  private readonly possibleGuards = new Map<IstioWorkload, Guard[]>();

  constructor(selection: Selection, guards: readonly Guard[], services: readonly Service[]) {
    this.selection = selection;
    this.guards = guards;
    this.services = services;
    for (const workload of selection.workloads) {
      this.byAccount.set(accountOf(workload), [...this.onAccountOf(workload), workload]);
      this.possibleGuards.set(
        workload,
        guards.filter((guard) => selection.maySelect(guard, workload)),
      );
    }
  }

  placementOf(guard: Guard): Placement {
    const field = referenceField(guard);
    if (field) {
      const message = 'attaches to a gateway or a waypoint, whose checks do not say which one it is';
      return { places: [], problems: [{ path: ['spec', field], message }], warnings: [] };
    }
    if (!hasSelector(guard) && !this.couldOpenUnknownWorkload(guard)) {
      const namespace = this.selection.isMeshWide(guard) ? undefined : guard.namespace;
      return { places: [{ namespace, serviceAccounts: undefined }], problems: [], warnings: [] };
    }
    const problems = this.unknownLabels(guard);
    const warnings: Problem[] = [];
    const accounts = new Map<string, IstioWorkload>();
    for (const workload of this.selection.selectedBy(guard).filter((one) => this.isNeededAt(guard, one))) {
      const others = this.onAccountOf(workload).filter((other) => this.separates(guard, workload, other));
      const obstacle = others.find((other) => guard.action !== 'ALLOW' || !this.servesNobody(other, workload));
      if (obstacle) problems.push(separation(workload, obstacle));
      else if (others[0]) warnings.push(closedAccount(workload, others[0]));
      else accounts.set(accountOf(workload), workload);
    }
    return { places: problems.length > 0 ? [] : placesFor([...accounts.values()]), problems, warnings };
  }

  /** One workload for each service account whose workloads are all open. */
  open(): IstioWorkload[] {
    return [...this.byAccount.values()].flatMap((workloads) =>
      workloads.every((workload) => this.isOpen(workload)) ? workloads.slice(0, 1) : [],
    );
  }

  /** Whether the output may have an allow for a workload that this guard applies to. */
  meetsAllow(guard: Guard): boolean {
    if (hasSelector(guard)) return this.selection.workloads.some((one) => this.meetsAllowAt(guard, one));
    return this.guards.some((other) => grants(other) && this.selection.shareNamespace(guard, other));
  }

  private meetsAllowAt(guard: Guard, workload: IstioWorkload): boolean {
    const isGranted = (one: IstioWorkload): boolean => this.guardsOf(one).some(grants);
    return this.guardsOf(workload).includes(guard) && this.onAccountOf(workload).some(isGranted);
  }

  /** Nothing is allowed at a gateway. Its denies go there all the same, in case someone adds an allow. */
  private isNeededAt(guard: Guard, workload: IstioWorkload): boolean {
    if (guard.action === 'DENY' || guard.action === 'TOKENS') return true;
    return !this.selection.gateways.has(workload) && (guard.action === 'ALLOW' || this.meetsAllowAt(guard, workload));
  }

  private isOpen(workload: IstioWorkload): boolean {
    const closes = ({ action, dryRun }: Guard): boolean => (action === 'ALLOW' || action === 'CUSTOM') && !dryRun;
    return !this.selection.gateways.has(workload) && !this.guardsOf(workload).some(closes);
  }

  /** Whether the guard would change the answers of another workload, if it went to the account of a selected one. */
  private separates(guard: Guard, selected: IstioWorkload, other: IstioWorkload): boolean {
    if (this.selection.selects(guard, other)) return false;
    const theirs = this.guardsLike(guard, other);
    if (guard.action === 'ALLOW' && theirs.length === 0) {
      return !(this.isOpen(other) && alternativesOf(this.guardsLike(guard, selected)).includes(anyRequest));
    }
    const covered = alternativesOf(theirs);
    return !covered.includes(anyRequest) && !guard.alternatives.every((one) => covered.includes(one));
  }

  private guardsLike({ action, dryRun }: Guard, workload: IstioWorkload): Guard[] {
    return this.guardsOf(workload).filter(
      (guard) =>
        guard.action === action &&
        (dryRun || !guard.dryRun) &&
        !asksKetogate(guard) &&
        this.selection.selects(guard, workload),
    );
  }

  /** Such as a controller beside a webhook: Istio allows it no request, and only the other has a Service. */
  private servesNobody(workload: IstioWorkload, beside: IstioWorkload): boolean {
    const hasService = (one: IstioWorkload): boolean => servicesOf(one, this.services).length > 0;
    const isGranted = this.guardsOf(workload).some(grants);
    return !this.isOpen(workload) && !isGranted && !hasService(workload) && hasService(beside);
  }

  /** What a selector keeps out is missed at a workload that is not in the input, so no allow may cover that workload. */
  private couldOpenUnknownWorkload(guard: Guard): boolean {
    const { selection } = this;
    const keepsOut = (other: Guard): boolean => {
      if (other.action === 'ALLOW' || other.dryRun || !hasSelector(other) || asksKetogate(other)) return false;
      return other.action === 'TOKENS' ? selection.selectsUnknownWorkload(other) : !selection.isOnlyForGateways(other);
    };
    return (
      guard.action === 'ALLOW' && this.guards.some((other) => selection.shareNamespace(guard, other) && keepsOut(other))
    );
  }

  private unknownLabels(guard: Guard): Problem[] {
    const candidates = this.selection.workloads.filter((workload) => this.selection.maySelect(guard, workload));
    return Object.entries(selectorOf(guard))
      .filter(([key, value]) => candidates.some((workload) => workload.mayGetLabel(key, value)))
      .map(([key]) => ({
        path: [...selectorPath, 'matchLabels', key],
        message: 'is a label that a pod gets when it is made',
        help: 'convert with the Pods in place of their controllers',
      }));
  }

  /** Those that apply to it, or might by a label that its pods get. */
  private guardsOf(workload: IstioWorkload): Guard[] {
    return this.possibleGuards.get(workload) ?? [];
  }

  private onAccountOf(workload: IstioWorkload): IstioWorkload[] {
    return this.byAccount.get(accountOf(workload)) ?? [];
  }
}

function grants({ action, dryRun, alternatives }: Guard): boolean {
  return action === 'ALLOW' && !dryRun && alternatives.length > 0;
}

function alternativesOf(guards: readonly Guard[]): string[] {
  return guards.flatMap(({ alternatives }) => alternatives);
}

function separation({ title, serviceAccount }: IstioWorkload, other: IstioWorkload): Problem {
  return {
    path: selectorPath,
    message: `selects ${title} but not ${other.title}, which share the service account ${quote(serviceAccount)}`,
    help: 'give each its own, or give both the same rules',
  };
}

function closedAccount({ title, serviceAccount }: IstioWorkload, closed: IstioWorkload): Problem {
  return {
    path: selectorPath,
    message: `gives no policy for ${title}, which shares the service account ${quote(serviceAccount)} with ${closed.title}, and Istio allows no request to that one`,
    help: 'give it an account of its own or the same rules, or ketogate will deny every request to both',
  };
}

function placesFor(workloads: readonly IstioWorkload[]): Place[] {
  const accounts = new Map<string, string[]>();
  for (const { namespace, serviceAccount } of workloads) {
    accounts.set(namespace, [...(accounts.get(namespace) ?? []), serviceAccount]);
  }
  return [...accounts].map(([namespace, names]) => ({ namespace, serviceAccounts: names.sort() }));
}
