import type { ResponseConfig } from '../../config/denials.ts';
import type { PathOptions } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import { suggest } from '../../input/shape.ts';
import { PatternError } from '../../patterns/terms.ts';
import { canonicalHost } from '../../policy/host.ts';
import type { Answer } from '../answer.ts';
import type { HttpRequest } from '../http-request.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { HostGlob } from '../mapping/host-glob.ts';
import { canonicalPath, segmentsOf } from '../mapping/path.ts';
import { RouteGlob } from '../mapping/route-glob.ts';
import { reasons } from '../reasons.ts';
import { Refusal } from '../refusal.ts';

export interface Denied extends Pick<Answer, 'id' | 'reason'> {
  readonly namespace: string | undefined;
  /** Absent where the proxy's call could not be read. */
  readonly request: HttpRequest | undefined;
  /** An MCP client can only read a JSON-RPC error. */
  readonly isMcp?: boolean | undefined;
}

const changeableReasons: readonly string[] = reasons.filter(
  (reason) => !['allowed', 'public', 'not_ready'].includes(reason),
);

/** An entry's `match`: every key that it has must match. */
export function compileMatch(
  match: ResponseConfig['match'],
  pathOptions: PathOptions,
  problems: ConfigProblems,
): (denied: Denied) => boolean {
  const { reasons, accepts, namespaces } = match;
  reasons?.forEach((reason, at) => checkReason(reason, problems.at('reasons', at)));
  const hosts = match.hosts && globsOf(match.hosts, HostGlob, problems.at('hosts'));
  const spelt = match.paths?.map((path) => (pathOptions.lowercase ? path.toLowerCase() : path));
  const paths = spelt && globsOf(spelt, RouteGlob, problems.at('paths'));
  const matchesRequest = (request: HttpRequest): boolean =>
    (!accepts || namesType(request.header('accept') ?? '', accepts.toLowerCase())) &&
    (!hosts || matchesHost(hosts, canonicalHost(request.host))) &&
    (!paths || matchesPath(paths, request.target, pathOptions));
  return ({ reason, namespace = '', request }) =>
    (reasons?.includes(reason) ?? true) &&
    (namespaces?.includes(namespace) ?? true) &&
    (request ? matchesRequest(request) : !(accepts ?? hosts ?? paths));
}

function checkReason(reason: string, problems: ConfigProblems): void {
  if (reason === 'not_ready') problems.add('the answer to "not_ready" cannot be changed', 'remove it');
  else if (!changeableReasons.includes(reason))
    problems.add(`${quote(reason)} is not the reason of a denial`, suggest(reason, changeableReasons));
}

function globsOf<Glob>(
  patterns: readonly string[],
  Glob: new (pattern: string) => Glob,
  problems: ConfigProblems,
): Glob[] {
  return patterns.flatMap((pattern, at) => {
    try {
      return [new Glob(pattern)];
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      problems.at(at).add(`${quote(pattern)} ${error.message}`, error.help);
      return [];
    }
  });
}

/** `q=0` names a type only to refuse it. */
function namesType(accept: string, wanted: string): boolean {
  return accept
    .toLowerCase()
    .split(',')
    .some((range) => {
      const [type, ...parameters] = range.split(';').map((part) => part.trim());
      return type === wanted && !parameters.some((parameter) => /^q=0(\.0*)?$/.test(parameter));
    });
}

function matchesHost(globs: readonly HostGlob[], host: string | null): boolean {
  return host !== null && globs.some((glob) => glob.matches(host));
}

function matchesPath(globs: readonly RouteGlob[], target: string, options: PathOptions): boolean {
  const canonical = canonicalPath(target, options);
  if (canonical instanceof Refusal) return false;
  return [canonical.path, ...canonical.readings]
    .map(segmentsOf)
    .some((segments) => globs.some((glob) => glob.match(segments)));
}
