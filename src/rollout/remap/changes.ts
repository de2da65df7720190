import { groupPrefixesIn, namingSettingsOf } from '../../config/identity-sources.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import { cutMark } from '../../telemetry/decision-log.ts';
import { mappingParts, partIn, type MappingPart } from '../../telemetry/mapping-digest.ts';
import { isVerdict, type LoggedDecision } from '../log/decision.ts';
import { renamesRequests } from '../replay/logged-check.ts';

/** How the mapping that wrote a line differs from the one that it is replayed by. */
export interface MappingChanges {
  readonly parts: ReadonlySet<MappingPart>;
  /** The old mapping let a `;` in, and a path that never became a check is logged only up to there. */
  readonly allowedSemicolon: boolean;
}

export function changesBetween(loggedDigest: string, digest: string): MappingChanges {
  return {
    parts: new Set(mappingParts.filter((part) => partIn(loggedDigest, part) !== partIn(digest, part))),
    allowedSemicolon: partIn(loggedDigest, 'allow')?.includes('semicolon') ?? false,
  };
}

/** For a line without a digest: all that may have changed. With `lowercase` here, no path could be routed again. */
export function possibleChanges({ path }: MappingConfig): MappingChanges {
  const parts = new Set(mappingParts.filter((part) => part !== 'lowercase'));
  return { parts, allowedSemicolon: path.allow.includes('semicolon') };
}

/** For a line without a digest: the parts that must have changed, since this mapping cannot have written it. */
export function evidentChanges(line: LoggedDecision, mapping: MappingConfig): MappingChanges {
  const parts = new Set<MappingPart>();
  if (line.renamed && !mayGiveResource(line.resource, mapping)) parts.add('routes');
  if (isVerdict(line) && !line.anonymous && !mayGiveSubject(line, mapping)) parts.add('identity');
  if (line.groups?.some((group) => group !== cutMark && !mayGiveGroup(group, mapping))) parts.add('groups');
  return { parts, allowedSemicolon: mapping.path.allow.includes('semicolon') };
}

function mayGiveResource(resource: string, mapping: MappingConfig): boolean {
  const templates = [mapping.resource, ...mapping.routes.flatMap((route) => route.resource ?? [])];
  const starts = templates.map((template) => template.replace('{path}', '/{').replace(/\{.*/s, ''));
  return renamesRequests(mapping) && starts.some((start) => resource.startsWith(start));
}

function mayGiveSubject({ subject, principal }: LoggedDecision, { identity }: MappingConfig): boolean {
  return identity.some((source) => {
    const prefix = namingSettingsOf(source)?.prefix ?? source.anonymous ?? (source.waypoint && 'spiffe://');
    return prefix === undefined ? principal === undefined : subject.startsWith(prefix);
  });
}

function mayGiveGroup(group: string, { identity }: MappingConfig): boolean {
  return groupPrefixesIn(identity).some((prefix) => group.startsWith(prefix));
}
