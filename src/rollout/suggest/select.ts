import type { Engine } from '../../engine/engine.ts';
import { hasCutGroups, isCut, isVerdict, type LoggedDecision } from '../log/decision.ts';
import type { Replayed, Replayer } from '../replay/replayer.ts';

export interface Selection {
  /** Any app may ask about any subject, so a REST line does not show that the subject made such a request. */
  readonly rest: boolean;
  /** The policies that exist by now. */
  readonly existing?: { readonly engine: Engine; readonly replayer: Replayer } | undefined;
}

const causeByReason: Partial<Record<Replayed['reason'], string>> = {
  allowed: 'allowed by now',
  explicit_deny: 'denied by a policy by now',
  too_costly: 'too costly by now',
  // An allow with a condition may cover the line, and a suggestion would lift that condition.
  undetermined: 'undetermined',
};

/** Why no policy is suggested for a line, if none is. */
export function causeToSkip(line: LoggedDecision, { rest, existing }: Selection): string | undefined {
  if (line.entryPoint === 'rest' && !rest) return 'from REST, without --rest';
  if (line.filter) return 'from a filter';
  if (line.allowed) return 'allowed';
  if (!isVerdict(line) || line.anonymous) return 'refused';
  if (line.reason !== 'no_match') return line.reason === 'too_costly' ? 'too costly' : 'denied by a policy';
  const texts = [line.subject, line.resource, line.action, line.principal, line.destination, line.host];
  if (texts.some(isCut) || hasCutGroups(line)) return 'with a cut text';
  if (!existing) return undefined;
  const { engine, replayer } = existing;
  return causeByReason[replayer.replay(line)?.reason ?? 'no_match'] ?? causeInSubject(line, engine);
}

/** A policy for such a subject would be one for all the role's members. */
function causeInSubject({ namespace, subject }: LoggedDecision, engine: Engine): string | undefined {
  const isRole = [namespace, engine.rootNamespace].some((name) => engine.find(name, 'AccessRole', subject).length > 0);
  return isRole ? "with a role's id as the subject" : undefined;
}
