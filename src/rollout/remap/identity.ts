import { namingSettingsOf, tokenSettingsOf } from '../../config/identity-sources.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import type { MappingPart } from '../../telemetry/mapping-digest.ts';
import { isCut, isVerdict, type LoggedDecision } from '../log/decision.ts';

type LoggedIdentity = Pick<LoggedDecision, 'subject' | 'principal' | 'anonymous' | 'groups'>;

/** The changed part of the mapping that may give a line's request another identity, if there is one. */
export function partThatChangesIdentity(
  line: LoggedDecision,
  { identity }: MappingConfig,
  changed: ReadonlySet<MappingPart>,
): MappingPart | undefined {
  if (changed.has('identity')) return 'identity';
  if (changed.has('proxies') && identity.some(({ header }) => header)) return 'proxies';
  if (!changed.has('groups')) return undefined;
  const mayBeFromToken = identity.map(tokenSettingsOf).some((token) => token && line.subject.startsWith(token.prefix));
  return line.reason === 'bad_token' || (mayBeFromToken && line.subject !== principalOf(line)) ? 'groups' : undefined;
}

/** `undefined` where a source would be asked that reads a header, since the log holds none. */
export function identifyAgain(line: LoggedDecision, { identity }: MappingConfig): LoggedIdentity | undefined {
  const principal = principalOf(line);
  if (principal === undefined || line.viaWaypoint) return undefined;
  for (const source of identity) {
    if (source.anonymous) return { subject: source.anonymous, principal, anonymous: false, groups: [] };
    if (source.principal && principal) return { subject: principal, principal, anonymous: false, groups: [] };
    const isElsewhere = namingSettingsOf(source)?.namespaces?.includes(line.namespace) === false;
    if (!source.principal && !isElsewhere) return undefined;
  }
  return { subject: principal, principal, anonymous: true, groups: [] };
}

/** Version 1 shows it only as the subject: of a workload, or of a request that did not become a check. */
function principalOf(line: LoggedDecision): string | undefined {
  const { principal = line.subject, logVersion, lacks } = line;
  const isLogged = logVersion > 1 || !isVerdict(line) || principal.startsWith('spiffe://');
  return isLogged && !isCut(principal) && !lacks?.includes('principal') ? principal : undefined;
}
