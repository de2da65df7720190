import type { Document } from '../../input/document.ts';
import { InputError, type Problem } from '../../input/problem.ts';
import type { Effect } from '../../policy/model.ts';
import { allOf, never, not } from '../cel.ts';
import type { Conversion } from '../conversion.ts';
import { Attachments, type Place } from './attachment.ts';
import { matchesFor, type ValueMatch } from './clause.ts';
import { asksKetogate, policyGuardsOf, tokenGuardsOf, type Guard, type PolicyGuard } from './guards.ts';
import type { TokenGuard } from './guards.ts';
import { customNote, gatewayNotes, setupNotes, splitClaimProblems, trustDomainNotes } from './notes.ts';
import { unverifiedTokenNotes } from './notes.ts';
import { readMesh, type Mesh } from './objects.ts';
import { PolicyWriter, type Heading } from './policy-writer.ts';
import { tcpNotes } from './ports.ts';
import { localDomain } from './principals.ts';
import { readRule, remarksOn, type IstioRequirement } from './requirements.ts';
import { hasSelector, referenceField, Selection, selectorPath } from './selection.ts';
import { hasToken, isTrustedAt, jwtRuleNotes, type Trust } from './trust.ts';
import type { IstioWorkload } from './workloads.ts';

export interface IstioOptions {
  readonly rootNamespace: string;
  readonly istioRootNamespace: string;
  /** The mesh's own, then its aliases. */
  readonly trustDomains?: readonly string[] | undefined;
  /** For objects that name none. */
  readonly namespace?: string | undefined;
}

type Clause = readonly IstioRequirement[];

/** Each rule becomes a policy for each pair of a source and an operation, in each namespace that it applies in. */
export function convertIstio(documents: readonly Document[], options: IstioOptions, conversion: Conversion): void {
  const mesh = readMesh(documents, options.namespace, conversion);
  // Without an object that could not be read, workloads would be reported as open or missing.
  if (conversion.refusals.size > 0) return;
  if (mesh.policies.length + mesh.workloads.length === 0) {
    throw new InputError('the input has no AuthorizationPolicy and no workload');
  }
  new MeshConverter(mesh, options, conversion).convert();
}

class MeshConverter {
  private readonly mesh: Mesh;
  private readonly options: IstioOptions;
  private readonly conversion: Conversion;
  private readonly policies: readonly PolicyGuard[];
  private readonly authentications: readonly TokenGuard[];
  private readonly selection: Selection;
  private readonly attachments: Attachments;
  private readonly writer: PolicyWriter;
  private readonly hasTokens: boolean;
  private readonly trusts: (Trust & TokenGuard)[];

  constructor(mesh: Mesh, options: IstioOptions, conversion: Conversion) {
    this.mesh = mesh;
    this.options = options;
    this.conversion = conversion;
    this.policies = policyGuardsOf(mesh);
    this.authentications = tokenGuardsOf(mesh);
    const guards = [...this.policies, ...this.authentications];
    const selection = new Selection(mesh, options.istioRootNamespace);
    this.selection = selection;
    this.attachments = new Attachments(selection, guards, mesh.services);
    const hasGateways = selection.gateways.size > 0 || guards.some((guard) => selection.isOnlyForGateways(guard));
    this.writer = new PolicyWriter(conversion, options.rootNamespace, hasGateways);
    const requirements = mesh.policies
      .flatMap(({ object }) => object.spec.rules)
      .flatMap((rule) => readRule(rule, []).requirements);
    this.hasTokens =
      mesh.authentications.length > 0 || requirements.some(({ attribute }) => attribute.identity === 'token');
    this.trusts = this.authentications.flatMap((guard) =>
      (referenceField(guard) ? [] : this.placesOf(guard)).map((place) => ({ ...guard, place })),
    );
  }

  convert(): void {
    const { conversion, selection } = this;
    const guarding = new Set(this.policies.map(({ object }) => object));
    for (const { document, object } of this.mesh.policies.filter(({ object }) => !guarding.has(object))) {
      conversion.warn(document, [{ path: ['spec', 'action'], message: `${object.spec.action ?? ''} is ignored` }]);
    }
    for (const guard of this.authentications)
      conversion.warn(guard.document, jwtRuleNotes(guard, this.authentications));
    for (const trust of this.trusts) this.denyOtherTokens(trust);
    for (const policy of this.policies) {
      conversion.warn(policy.document, gatewayNotes(policy, selection));
      if (policy.action === 'CUSTOM') this.convertCustom(policy);
      else this.convertPolicy(policy);
    }
    for (const { document, title } of selection.gateways) {
      const message = `${title} is a gateway, which shows no service account, so the output allows nothing there`;
      conversion.warn(document, [{ path: [], message }]);
    }
    const unplaced = this.policies.filter((policy) => !policy.dryRun && selection.selectsUnknownWorkload(policy));
    for (const workload of this.attachments.open()) this.leaveOpen(workload, unplaced);
  }

  /** Istio answers 401 to a token that none of a workload's rules accepts, whatever its policies say. */
  private denyOtherTokens({ place, document, namespace, object }: Trust & TokenGuard): void {
    const title = `${namespace}/${object.metadata.name}`;
    const description = `Tokens that the RequestAuthentication ${title} does not accept, nor any other of the workload`;
    const heading: Heading = { id: `${title}/tokens`, description, effect: 'deny', dryRun: false, document, path: [] };
    const when = allOf([hasToken, not(isTrustedAt(place, this.trusts))]);
    for (const match of this.matchesAt(place, [[]], namespace, 'deny')) {
      this.writer.write(heading, { ...match, when }, place);
    }
  }

  /** We cannot know the provider's answer, so what it would be asked about is not allowed. */
  private convertCustom(policy: PolicyGuard): void {
    const isForGateways = this.selection.isOnlyForGateways(policy);
    const becomesDeny = !asksKetogate(policy) && !isForGateways && this.attachments.meetsAllow(policy);
    this.conversion.warn(policy.document, [customNote(policy, becomesDeny)]);
    if (becomesDeny) this.convertPolicy(policy);
  }

  private convertPolicy(policy: PolicyGuard): void {
    const { conversion } = this;
    const { document, object, namespace, dryRun } = policy;
    const effect = effectOf(policy);
    const places = this.placesOf(policy);
    const workloads = this.selection.selectedBy(policy).filter((one) => !this.selection.gateways.has(one));
    if (effect === 'deny' && object.spec.rules.length === 0) {
      conversion.warn(document, [{ path: ['spec'], message: 'has no rules, so it denies nothing' }]);
    }
    object.spec.rules.forEach((rule, index) => {
      const path = ['spec', 'rules', index];
      const { clauses, requirements, faults, ...read } = readRule(rule, path);
      const unsupported = [...read.unsupported, ...splitClaimProblems(requirements, this.mesh)];
      conversion.refuse(document, faults);
      conversion.leaveOut(effect, document, unsupported);
      if (faults.length + unsupported.length > 0) return;
      conversion.warn(document, this.notesOn(requirements, policy, places));
      if (places.length > 0) conversion.warn(document, tcpNotes(clauses, workloads, this.mesh.services, path));

      const title = `${namespace}/${object.metadata.name}`;
      const description = `Rule ${index + 1} of the ${policy.action === 'CUSTOM' ? 'CUSTOM ' : ''}AuthorizationPolicy ${title}`;
      for (const place of places) {
        this.matchesAt(place, clauses, namespace, effect).forEach((match, at, { length }) => {
          const id = `${title}/${index + 1}${length > 1 ? `.${at + 1}` : ''}`;
          this.writer.write({ id, description, effect, dryRun, document, path }, match, place);
        });
      }
    });
  }

  private notesOn(requirements: Clause, policy: PolicyGuard, places: readonly Place[]): Problem[] {
    const lacksIssuers = places.some((place) => isTrustedAt(place, this.trusts) === never);
    return [
      ...remarksOn(requirements, 'doubt'),
      ...setupNotes(requirements),
      ...(lacksIssuers ? unverifiedTokenNotes(requirements) : []),
      ...(this.options.trustDomains ? [] : trustDomainNotes(requirements, effectOf(policy))),
    ];
  }

  private placesOf(guard: Guard): readonly Place[] {
    const { conversion, selection } = this;
    const { places, problems, warnings } = this.attachments.placementOf(guard);
    conversion.leaveOut(effectOf(guard), guard.document, problems);
    conversion.warn(guard.document, warnings);
    const isMissing = hasSelector(guard)
      ? selection.selectsUnknownWorkload(guard)
      : places.length + problems.length === 0;
    if (isMissing) {
      const message = 'applies to no workload of the input, so it gives no policy';
      const help = 'add the workload, which otherwise gets the policies of any other with its service account';
      conversion.warn(guard.document, [{ path: selectorPath, message, help }]);
    }
    return places;
  }

  /** `unplaced` are the policies for workloads that the input lacks. */
  private leaveOpen(workload: IstioWorkload, unplaced: readonly PolicyGuard[]): void {
    const { conversion } = this;
    const { title, document, namespace, serviceAccount } = workload;
    const atRisk = unplaced.filter((policy) => this.selection.reaches(policy, namespace));
    for (const policy of atRisk) {
      const message = `selects no workload of the input, and its own could share the service account of ${title}, which would get an open policy`;
      const help = 'add the selected workload or its Pods, or remove this policy';
      conversion.leaveOut('allow', policy.document, [{ path: selectorPath, message, help }]);
    }
    if (atRisk.length > 0) return;

    const message = `${title} has no ALLOW policy, so it stays open to everyone, as in Istio`;
    conversion.warn(document, [{ path: [], message }, ...tcpNotes([[]], [workload], this.mesh.services, [])]);
    const description = `No ALLOW policy of Istio applied to the service account ${serviceAccount}, so it is open`;
    const id = `open/${serviceAccount}`;
    const place = { namespace, serviceAccounts: [serviceAccount] };
    for (const match of this.matchesAt(place, [[]], namespace, 'allow')) {
      this.writer.write({ id, description, effect: 'allow', dryRun: false, document, path: [] }, match, place);
    }
  }

  /** `namespace` is that of the rule's own object. */
  private matchesAt(place: Place, clauses: readonly Clause[], namespace: string, effect: Effect): ValueMatch[] {
    const { trustDomains = [localDomain] } = this.options;
    const isTrusted = allOf([hasToken, isTrustedAt(place, this.trusts)]);
    const options = { namespace, effect, trustDomains, hasTokens: this.hasTokens, isTrusted };
    return clauses.flatMap((clause) => matchesFor(clause, options));
  }
}

function effectOf({ action }: Guard): Effect {
  return action === 'ALLOW' ? 'allow' : 'deny';
}
