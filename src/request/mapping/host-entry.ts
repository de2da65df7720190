import type { NamespaceSourceConfig, PathOptions } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { canonicalHost } from '../../policy/host.ts';
import { PatternError } from '../../patterns/terms.ts';
import type { HttpRequest } from '../http-request.ts';
import { Refusal } from '../refusal.ts';
import type { ConfigProblems } from './config-problems.ts';
import { HostGlob } from './host-glob.ts';
import { segmentsOf, type CanonicalPath } from './path.ts';
import { RouteGlob } from './route-glob.ts';
import { compileGlob } from './route.ts';

/** An entry of `mapping.namespaces` that gives a namespace by host and path. */
export interface HostEntry {
  readonly host: HostGlob;
  /** Without one, every path matches. */
  readonly path: RouteGlob | undefined;
  readonly namespace: string;
}

const everyPath = new RouteGlob('/**');
const badHost = new Refusal('bad_request', 'the host is not a name or an address');
const ambiguousHost = new Refusal(
  'no_namespace',
  "with its port or final dot, a gateway could route the host to another namespace's backend",
);
const ambiguousPath = new Refusal(
  'bad_path',
  'a gateway could take the path for one that belongs to another entry of mapping.namespaces',
);

/** A path pattern is also tried on the path as it was sent, where a client has escaped these. */
const escapedByClients = /[^!-~]|["<>`]/;

export function compileHostEntry(
  { host = '*', path, namespace }: NamespaceSourceConfig,
  options: PathOptions,
  problems: ConfigProblems,
): HostEntry | undefined {
  if (namespace === undefined) problems.at('namespace').add('is missing', 'name the namespace whose policies decide');
  if (path !== undefined && escapedByClients.test(path)) {
    problems.at('path').add(`${quote(path)} holds a character that clients escape`, 'write "*" in its place');
  }
  const hostGlob = compileHost(host, problems.at('host'));
  const pathGlob = path === undefined ? undefined : compileGlob(path, options, problems.at('path'));
  if (!hostGlob || (path !== undefined && !pathGlob) || namespace === undefined) return undefined;
  return { host: hostGlob, path: pathGlob, namespace };
}

function compileHost(pattern: string, problems: ConfigProblems): HostGlob | undefined {
  try {
    return new HostGlob(pattern);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    problems.add(`${quote(pattern)} ${error.message}`, error.help);
    return undefined;
  }
}

/** Whether the earlier entry takes every request that the later one is meant for. */
export function shadows(earlier: HostEntry, later: HostEntry): boolean {
  if (earlier.namespace === later.namespace || !earlier.host.covers(later.host)) return false;
  return !earlier.path || earlier.path.covers(later.path ?? everyPath);
}

/**
 * The namespace of the first entry that matches, or else `otherwise`. A gateway routes by the text that was sent,
 * which we clean up. So a request is refused if another reading of its host or path would lead elsewhere.
 */
export function namespaceByHost(
  entries: readonly HostEntry[],
  request: HttpRequest,
  path: CanonicalPath | Refusal,
  otherwise: string | Refusal | undefined,
): string | Refusal | undefined {
  const host = canonicalHost(request.host);
  if (host === null || /^\.|\.\./.test(host)) return badHost;
  const namespaceAt = (reading: string): string | Refusal | undefined => {
    const candidates = entries.filter((entry) => entry.host.matches(reading));
    const entry = candidates[0]?.path ? entryByPath(candidates, request.target, path) : candidates[0];
    return entry instanceof Refusal ? entry : (entry?.namespace ?? otherwise);
  };
  const namespace = namespaceAt(host);
  if (typeof namespace !== 'string') return namespace;
  const leadsElsewhere = (reading: string): boolean => (namespaceAt(reading) ?? namespace) !== namespace;
  return otherHostReadings(request.host, host).some(leadsElsewhere) ? ambiguousHost : namespace;
}

/** Every gateway ignores a host's case. Only some ignore its port, and few its final dot. */
function otherHostReadings(sent: string, canonical: string): string[] {
  if (sent.length === canonical.length) return [];
  const whole = sent.toLowerCase();
  const readings = new Set([whole, whole.replace(/:\d*$/, ''), whole.replace(/\.(?=:\d*$)/, '')]);
  return [...readings].filter((reading) => reading !== canonical);
}

function entryByPath(
  entries: readonly HostEntry[],
  target: string,
  canonical: CanonicalPath | Refusal,
): HostEntry | Refusal | undefined {
  if (canonical instanceof Refusal) return canonical;
  const [sent = ''] = target.split('?', 1);
  const paths = [canonical.path, sent, ...canonical.readings];
  // Envoy can be set to route by the text before the first `;`.
  const readings = [...new Set(paths.flatMap((path) => [path, ...path.split(';', 1)]))].flatMap(segmentReadings);
  const [entry, ...others] = readings.map((segments) => entries.find(({ path }) => !path || path.match(segments)));
  return others.every((other) => other === entry) ? entry : ambiguousPath;
}

/** Our globs ignore a trailing `/`, and a gateway's exact match does not. */
function segmentReadings(path: string): string[][] {
  const segments = segmentsOf(path);
  return path !== '/' && path.endsWith('/') ? [segments, [...segments, '']] : [segments];
}
