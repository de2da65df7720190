import { whenDecided } from '../../engine/fairness.ts';
import { checkPastLimit } from '../../input/limits.ts';
import { contextOf, emptyContext, type Check } from '../../policy/check.ts';
import type { Identified, Identity } from '../identity/identity.ts';
import { Refusal } from '../refusal.ts';
import { isCredential, type AskedCheck, type Caller } from './bodies.ts';
import type { Decider } from './decider.ts';

/** Verifies a credential by the namespace's sources. Gives a promise only if that takes a wait. */
export function identify({ mapper, pipeline }: Decider, namespace: string, caller: Caller): Identified {
  const refusal = pipeline.refusalIn(namespace);
  if (refusal) return refusal;
  if (!isCredential(caller)) return caller;
  return whenDecided(mapper.identities.verify(caller.kind, caller.secret, namespace), withinLimits);
}

/** Whether the refusal is an error, since it says nothing of the caller. Any other is a denial. */
export function isUndecided({ reason }: Refusal): boolean {
  return reason === 'not_ready' || reason === 'no_namespace';
}

export function checkFor(
  { subject, groups, claims }: Identity,
  { resource, action, context: values }: Omit<AskedCheck, 'caller'>,
  namespace: string,
): Check {
  const context = (values ?? claims) ? contextOf(values ?? {}, claims) : emptyContext;
  return { namespace, subject, groups, resource, action, context, time: Date.now() };
}

function withinLimits(identity: Identity | Refusal): Identity | Refusal {
  if (identity instanceof Refusal) return identity;
  const pastLimit = checkPastLimit({ subject: identity.subject, resource: '', action: '' });
  return pastLimit === undefined ? identity : new Refusal('too_large', pastLimit);
}
