import { mappingSchema, type MappingConfig, type PathOptions } from '../../config/mapping.ts';
import { anonymousSubject, type Check } from '../../policy/check.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import type { PatternField } from '../../policy/model.ts';
import { requestOf } from '../../request/described-request.ts';
import { ConfigProblems } from '../../request/mapping/config-problems.ts';
import { canonicalPath } from '../../request/mapping/path.ts';
import { Router, type Operation } from '../../request/mapping/router.ts';
import { Refusal } from '../../request/refusal.ts';
import { isPath } from '../ids.ts';
import { hasCutGroups, isCut, isVerdict, type LoggedDecision } from '../log/decision.ts';
import { ProxyContext, restContextOf, type LoggedContext, type MethodAndPath } from './logged-context.ts';

/** A line of the log, or what another mapping has made of it. */
export interface MappedLine extends LoggedDecision {
  readonly routed?: MethodAndPath & Pick<Operation, 'spellings'>;
}

/** A check made from a line of the log, with what the line could not give it. */
export interface LoggedCheck {
  readonly check: Check & { readonly context: LoggedContext };
  /** The lists of a policy that cannot be tried, since the check's text for them was cut or not logged. */
  readonly unknownFields: readonly PatternField[];
  readonly mayHaveMoreGroups: boolean;
}

const defaultRouter = new Router(mappingSchema.parse({}), new ConfigProblems([]));
/** Most paths: no colon, no empty segment and nothing to decode, so no other spelling. */
const plainPath = /^(?:\/[\w.~-]+)+$/;
const anyRequest = requestOf({ method: 'GET', path: '/' });

export function renamesRequests({ resource, action, routes }: MappingConfig): boolean {
  const routeRenames = routes.some((route) => route.resource ?? route.action ?? route.actions);
  return resource !== '{path}' || action !== '{method}' || routeRenames;
}

/** Whether a check's line has something else than the path and the method. Version 1 does not say. */
export function isRenamed({ renamed, resource, logVersion }: LoggedDecision, mappingRenames: boolean): boolean {
  return renamed ?? (!isPath(resource) || (logVersion === 1 && mappingRenames));
}

/** Version 1 logged such a request as it was sent, and made no check of it. */
export function hadNoIdentity({ logVersion, reason, detail = '' }: LoggedDecision): boolean {
  return logVersion === 1 && reason === 'no_identity' && detail.startsWith('the request has no ');
}

/** A request target that decodes to this canonical path. */
export function asTarget(path: string): string {
  return path.replace(/%(?!2F)|[?#\ufffd]/g, encodeURIComponent);
}

/** Turns lines back into checks. A line of version 1 does not say how it was mapped, so `loggedMapping` has to. */
export class CheckBuilder {
  private readonly renames: boolean;
  private readonly pathOptions: PathOptions;

  constructor(mapping: MappingConfig, loggedMapping: MappingConfig) {
    this.renames = renamesRequests(loggedMapping);
    // A path that became a check was let in, whatever it holds.
    this.pathOptions = { allow: ['encodedSlash', 'doubleSlash', 'semicolon'], lowercase: mapping.path.lowercase };
  }

  /** `undefined` for a request that never reached the policies. */
  checkOf(line: MappedLine): LoggedCheck | undefined {
    if (isVerdict(line) || line.anonymous) return this.build(line, cutFields(line));
    if (!hadNoIdentity(line)) return undefined;
    const canonical = this.renames || isCut(line.resource) ? undefined : canonicalPath(line.resource, this.pathOptions);
    const anonymous = { ...line, anonymous: true };
    if (!canonical || canonical instanceof Refusal) return this.build(anonymous, ['resources', 'actions']);
    return this.build({ ...anonymous, resource: canonical.path }, cutFields(line));
  }

  private build(line: MappedLine, unknownFields: readonly PatternField[]): LoggedCheck {
    const { namespace, resource, action, flavor, anonymous: isAnonymous } = line;
    const isRest = line.entryPoint === 'rest';
    const routed = line.routed ?? (isRest || isRenamed(line, this.renames) ? undefined : this.routeByDefault(line));
    const contextWith = (path: string): ProxyContext => new ProxyContext(line, routed && { ...routed, path });
    const check = {
      namespace,
      subject: isAnonymous ? anonymousSubject : line.subject,
      groups: hasCutGroups(line) ? line.groups?.slice(0, -1) : line.groups,
      isAnonymous,
      resource,
      action,
      context: isRest ? restContextOf(line) : new ProxyContext(line, routed),
      time: Date.parse(line.time),
      flavor,
      spellings: routed
        ? routed.spellings?.map((each) => ({ ...each, context: contextWith(each.path) }))
        : line.spellings,
    };
    return { check, unknownFields, mayHaveMoreGroups: mayHaveMoreGroups(line) };
  }

  /** The line's path, with the spellings that the default mapping gave it. */
  private routeByDefault({ resource: path, action: method, namespace }: LoggedDecision): MappedLine['routed'] {
    if (plainPath.test(path)) return { method, path, spellings: undefined };
    const canonical = canonicalPath(asTarget(path), this.pathOptions);
    const readings = canonical instanceof Refusal ? [] : canonical.readings;
    const operation = defaultRouter.route({ ...anyRequest, method }, namespace, { path, readings });
    const spellings = operation === 'public' || operation instanceof Refusal ? undefined : operation.spellings;
    return { method, path, spellings };
  }
}

/** Names a value of the check if its line lacks it. `mayNameGroup` says that a policy may name a group that is not listed. */
export function lackedBy(logged: LoggedCheck, operand: Operand, mayNameGroup: boolean): string | undefined {
  const { check, unknownFields, mayHaveMoreGroups } = logged;
  const { root } = operand;
  if (root === 'now' || root === 'flag') return undefined;
  if (root === 'groups') return mayNameGroup ? 'groups' : undefined;
  if (root === 'roles') return mayHaveMoreGroups ? 'groups' : lackedBy(logged, { root: 'subject', path: [] }, false);
  if (root !== 'subject' && root !== 'resource' && root !== 'action') return check.context.lacks(operand);
  return unknownFields.includes(`${root}s`) ? `the whole ${root}` : undefined;
}

function cutFields({ subject, resource, action, spellings = [], anonymous, filter }: LoggedDecision): PatternField[] {
  const fields: PatternField[] = [];
  if (isCut(subject) && !anonymous) fields.push('subjects');
  if (filter || isCut(resource) || spellings.some((spelling) => isCut(spelling.resource))) fields.push('resources');
  if (isCut(action) || spellings.some((spelling) => isCut(spelling.action))) fields.push('actions');
  return fields;
}

/** Version 1 logged no groups. From a proxy they come with a token, so a workload has none. */
function mayHaveMoreGroups(line: LoggedDecision): boolean {
  if (line.groups ?? line.logVersion > 1) return hasCutGroups(line);
  return line.entryPoint !== 'rest' && !line.anonymous && !line.subject.startsWith('spiffe://');
}
