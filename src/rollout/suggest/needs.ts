import { canonicalHost } from '../../policy/host.ts';
import { namingActions } from '../../policy/mcp.ts';
import type { Flavor, PolicySpec } from '../../policy/model.ts';
import { workloadOf } from '../../policy/workload.ts';
import { isPath, segmentsWithoutIds } from '../ids.ts';
import type { LoggedDecision } from '../log/decision.ts';

/** What a policy is for: one namespace and one destination. */
export interface Service {
  readonly namespace: string;
  readonly targets: PolicySpec['targets'];
  /** A check on Keto's routes sees only policies of this flavor. */
  readonly flavor: Flavor | undefined;
  readonly needsBySubject: Map<string, Map<NeededOperation, Sightings>>;
}

/** An action on a resource. Equal ones are the same object. */
export interface NeededOperation {
  readonly action: string;
  /** A path as its segments, where `undefined` is any id. Another resource as it is. */
  readonly resource: string | readonly (string | undefined)[];
}

/** The lines that show one need. Times are in milliseconds since 1970. */
export interface Sightings {
  count: number;
  first: number;
  last: number;
  /** The resource of the first line. */
  example: string;
  /** How many paths `--fold` made this one of. */
  readonly foldedPaths?: number;
}

/** Callers choose their paths, so without a limit they would choose how much memory this takes. */
const mostBytes = 80 * 1024 * 1024;
// Estimates, without the texts.
const bytesOf = { service: 600, subject: 400, operation: 900, need: 180 };

/** The distinct things that subjects were denied. Its memory grows with those, not with the lines. */
export class Needs {
  private readonly isExact: boolean;
  private readonly servicesByKey = new Map<string, Service>();
  private readonly operations = new Map<string, NeededOperation>();
  private bytes = 0;

  constructor({ exact }: { exact: boolean }) {
    this.isExact = exact;
  }

  get services(): Iterable<Service> {
    return this.servicesByKey.values();
  }

  get isFull(): boolean {
    return this.bytes > mostBytes;
  }

  /** Says false for a new need that there is no more room for. */
  add(line: LoggedDecision): boolean {
    const { namespace, subject, action, flavor, resource: example } = line;
    const [targets, resource] = [targetsOf(line), this.resourceOf(line)];
    const serviceKey = [
      namespace,
      flavor,
      targets?.serviceAccounts?.[0],
      targets?.hosts?.length,
      targets?.hosts?.[0],
    ].join(' ');
    const service = this.getOrAdd(this.servicesByKey, serviceKey, 'service', () => ({
      namespace,
      targets,
      flavor,
      needsBySubject: new Map(),
    }));
    const needs = service && this.getOrAdd(service.needsBySubject, subject, 'subject', () => new Map());
    const operationKey = JSON.stringify([action, resource]);
    const operation = this.getOrAdd(this.operations, operationKey, 'operation', () => ({ action, resource }));
    if (!needs || !operation) return false;

    const time = Date.parse(line.time);
    const seen = needs.get(operation);
    const sighting = { count: 1, first: time, last: time, example };
    if (seen) addSightings(seen, sighting);
    else if (this.reserve('need', example)) needs.set(operation, sighting);
    else return false;
    return true;
  }

  private resourceOf({ resource, action, flavor = 'path' }: LoggedDecision): NeededOperation['resource'] {
    if (!isPath(resource) || flavor !== 'path') return resource;
    // The path flavor ignores one trailing slash.
    const path = resource.replace(/(?<=[^/])\/$/, '');
    // A tool's name is no id, whatever it looks like.
    return this.isExact || namingActions.has(action) ? path.split('/') : segmentsWithoutIds(path);
  }

  private getOrAdd<Value>(
    map: Map<string, Value>,
    key: string,
    kind: keyof typeof bytesOf,
    make: () => NoInfer<Value>,
  ): Value | undefined {
    const known = map.get(key);
    if (known !== undefined || !this.reserve(kind, key)) return known;
    const made = make();
    map.set(key, made);
    return made;
  }

  private reserve(kind: keyof typeof bytesOf, text: string): boolean {
    // An operation also holds its segments, and later its pattern.
    this.bytes += bytesOf[kind] + text.length * (kind === 'operation' ? 8 : 2);
    return !this.isFull;
  }
}

/** The order of the lines makes no difference. */
export function addSightings(seen: Sightings, { count, first, last, example }: Sightings): void {
  if (first < seen.first || (first === seen.first && example < seen.example))
    [seen.first, seen.example] = [first, example];
  seen.last = Math.max(seen.last, last);
  seen.count += count;
}

/** A workload is known by its service account. Inside a mesh a host cannot be trusted, so `hosts` would not match. */
function targetsOf({ destination = '', host, viaWaypoint, entryPoint }: LoggedDecision): PolicySpec['targets'] {
  if (entryPoint === 'rest') return undefined;
  const workload = workloadOf(destination);
  if (workload) return { serviceAccounts: [workload.serviceAccount] };
  if (host === undefined || viaWaypoint || /^spiffe:/i.test(destination)) return undefined;
  // What is no host, such as `*.example`, gives invalid targets, and so no policy.
  return { hosts: [canonicalHost(host) ?? ''] };
}
