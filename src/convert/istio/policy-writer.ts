import type { FieldPath } from '../../input/problem.ts';
import type { Effect } from '../../policy/model.ts';
import { allOf, always, anyOf, call, literal, never, not, type Cel } from '../cel.ts';
import type { Conversion, Origin } from '../conversion.ts';
import { policiesFor, type Draft } from '../draft.ts';
import type { Place } from './attachment.ts';
import type { ValueMatch } from './clause.ts';

export interface Heading extends Pick<Draft, 'id' | 'description' | 'effect'> {
  readonly dryRun: boolean;
  /** Where its problems are reported. */
  readonly document: Origin;
  readonly path: FieldPath;
}

const destinationHas = (text: string): Cel => call('request.destination', 'contains', literal(text));
const isAtWorkload = destinationHas('/ns/');

/** Adds policies to a conversion, each confined to its place. */
export class PolicyWriter {
  private readonly conversion: Conversion;
  private readonly rootNamespace: string;
  private readonly hasGateways: boolean;

  constructor(conversion: Conversion, rootNamespace: string, hasGateways: boolean) {
    this.conversion = conversion;
    this.rootNamespace = rootNamespace;
    this.hasGateways = hasGateways;
  }

  write({ dryRun, document, path, ...heading }: Heading, match: ValueMatch, place: Place): void {
    const { subjects, resources, actions, ports } = match;
    const { namespace = this.rootNamespace, serviceAccounts } = place;
    const when = allOf([this.confinement(place, heading.effect), match.when]);
    if (when === never) return;
    const fields = {
      dryRun,
      public: subjects.length === 0,
      targets: (serviceAccounts ?? ports) && { ...(serviceAccounts && { serviceAccounts }), ...(ports && { ports }) },
      when: when === always ? undefined : when.text,
    };
    const policies = policiesFor([{ ...heading, namespace, subjects, resources, actions, fields }], path);
    if (policies.ok) this.conversion.manifests.push(...policies.value);
    else this.conversion.leaveOut(heading.effect, document, policies.problems);
  }

  private confinement({ namespace, serviceAccounts }: Place, effect: Effect): Cel {
    // A policy in our root namespace applies in every namespace, unless it says otherwise.
    if (namespace === this.rootNamespace) {
      const isThere = destinationHas(`/ns/${namespace}/sa/`);
      return effect === 'allow' ? isThere : anyOf([isThere, not(isAtWorkload)]);
    }
    // A gateway's checks go to the namespaces behind it, whose allows must not replace the gateway's own rules.
    return this.hasGateways && effect === 'allow' && !serviceAccounts ? isAtWorkload : always;
  }
}
