import { quote, type Problem } from '../input/problem.ts';
import { describeSource, type Stored } from '../policy/model.ts';
import { duplicateIdWarnings, shareId } from './duplicate-id.ts';

const longestName = 253;

/** What Kubernetes calls a DNS subdomain. */
export function isKubernetesName(name: string): boolean {
  return name.length <= longestName && /^[a-z\d]([a-z\d-]*[a-z\d])?(\.[a-z\d]([a-z\d-]*[a-z\d])?)*$/.test(name);
}

/** Finds names and ids that clash, or that load from files but not into a cluster. Paths start at the manifest. */
export class ManifestNames {
  private readonly byName = new Map<string, Stored>();
  private readonly byId = new Map<string, Stored[]>();

  /** Takes the manifests in the order in which they would be applied. */
  warningsOn(name: string, object: Stored): Problem[] {
    const scope = `${object.spec.kind}/${object.namespace}`;
    const sameName = this.byName.get(`${scope}/${name}`);
    const sameId = this.byId.get(`${scope}/${object.spec.id}`) ?? [];
    const warnings = [...invalidNameWarnings(name, object), ...clashWarnings(name, object, sameName, sameId)];
    sameId.push(object);
    this.byName.set(`${scope}/${name}`, object);
    this.byId.set(`${scope}/${object.spec.id}`, sameId);
    return warnings;
  }
}

function invalidNameWarnings(name: string, { spec }: Stored): Problem[] {
  if (isKubernetesName(name)) return [];
  const rule = `up to ${longestName} lower-case letters, digits, "-" and ".", with a letter or digit at each end`;
  const message = `${quote(name)} is refused by the API server, which takes ${rule}`;
  const keepsId = spec.id === name ? `, and keep ${quote(name)} as spec.id` : '';
  return [{ path: ['metadata', 'name'], message, help: `write ${quote(validNameFor(name))}${keepsId}` }];
}

function clashWarnings(
  name: string,
  object: Stored,
  sameName: Stored | undefined,
  sameId: readonly Stored[],
): Problem[] {
  const keepsLast = '"kubectl apply" keeps only the last';
  const help = 'rename or delete one';
  if (sameName && shareId(object, sameName)) {
    const message = `${quote(object.spec.id)} is also the id of ${describeSource(sameName)}, and both are in force from files, but they share a metadata.name, so ${keepsLast}`;
    return [{ path: ['spec', 'id'], message, help }];
  }
  const onId = duplicateIdWarnings(object, sameId).map((warning) => ({ ...warning, path: ['spec', ...warning.path] }));
  if (!sameName) return onId;
  const message = `${quote(name)} is also the name of ${describeSource(sameName)}, and ${keepsLast}`;
  return [{ path: ['metadata', 'name'], message, help }, ...onId];
}

function validNameFor(name: string): string {
  const words = name
    .slice(0, longestName)
    .toLowerCase()
    .match(/[a-z\d]+/g);
  return words?.join('-') ?? 'a-name';
}
