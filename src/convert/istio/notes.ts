import { quote, type Problem } from '../../input/problem.ts';
import type { Effect } from '../../policy/model.ts';
import { asksKetogate, type PolicyGuard } from './guards.ts';
import type { Mesh } from './objects.ts';
import { domainOf, localDomain } from './principals.ts';
import type { IstioRequirement } from './requirements.ts';
import { hasSelector, referenceField, selectorOf, selectorPath, type Selection } from './selection.ts';
import { claimPathOf, spaceDelimitedClaims } from './tokens.ts';

// Where a rule's meaning depends on how the mesh or ketogate is set up.

export function setupNotes(requirements: readonly IstioRequirement[]): Problem[] {
  const notes: Problem[] = [];
  const onToken = requirements.find(({ attribute }) => attribute.identity === 'token');
  if (onToken) {
    notes.push({
      path: onToken.path,
      message: 'needs a "jwt" source in mapping.identity, before "principal"',
      help: 'add one for each issuer of your RequestAuthentications; it reads only "Authorization: Bearer"',
    });
  }
  for (const { path } of requirements.filter(({ key }) => key === 'remote.ip')) {
    notes.push({
      path,
      message: "becomes the client's address, but Istio believes any caller's x-forwarded-for (remoteIpBlocks)",
      help: 'behind a proxy, set mapping.trustedProxies and trustedHops; ipBlocks then tests that address too',
    });
  }
  return notes;
}

/** For a rule whose workloads have no RequestAuthentication. */
export function unverifiedTokenNotes(requirements: readonly IstioRequirement[]): Problem[] {
  const onToken = requirements.find(({ attribute }) => attribute.identity === 'token');
  if (!onToken) return [];
  const message = 'tests a token where no RequestAuthentication applies, so as in Istio no token lets a caller in';
  return [{ path: onToken.path, message, help: 'add the RequestAuthentications to the input' }];
}

export function customNote(policy: PolicyGuard, becomesDeny: boolean): Problem {
  const path = ['spec', 'action'];
  const name = policy.object.spec.provider?.name;
  const provider = name ? `the provider ${quote(name)}` : 'its provider';
  const lost = `CUSTOM leaves the decision to ${provider}, whose rules are ${asksKetogate(policy) ? 'not in the input' : 'lost'}`;
  if (becomesDeny) {
    const help = 'write policies in its place, and then delete those denies';
    return { path, message: `${lost}, so the requests that it is asked about are denied`, help };
  }
  return {
    path,
    message: `${lost}, so the service accounts that it guards get no open policy`,
    help: 'write policies for them',
  };
}

export function gatewayNotes(policy: PolicyGuard, selection: Selection): Problem[] {
  if (!hasSelector(policy) || referenceField(policy)) return [];
  const titles = selection.selectedBy(policy).flatMap((one) => (selection.gateways.has(one) ? one.title : []));
  if (titles.length === 0 && selection.isOnlyForGateways(policy)) {
    const labels = Object.entries(selectorOf(policy)).map(([key, value]) => `${key}=${value}`);
    titles.push(`with the labels ${quote(labels.join())}`);
  }
  return titles.map((title) => ({
    path: selectorPath,
    message: `selects the gateway ${title}, whose checks show no service account, so it cannot be converted for it`,
    help: "keep Istio's policy there, or write policies for the gateway's hosts",
  }));
}

/** With the wrong trust domain an allow that misses is noticed at once, and a deny is not. */
export function trustDomainNotes(requirements: readonly IstioRequirement[], effect: Effect): Problem[] {
  const affected = requirements.find(
    ({ key, negated, values }) =>
      negated !== (effect === 'deny') &&
      (key === 'source.trustDomain' || (key === 'source.principal' && values.some(domainOf))),
  );
  if (!affected) return [];
  const message = `is converted for a mesh whose only trust domain is ${quote(localDomain)}`;
  return [{ path: affected.path, message, help: "pass --trust-domain for the mesh's own and for each alias" }];
}

/** Whether Istio splits such a claim depends on the token's issuer and on the workload. */
export function splitClaimProblems(requirements: readonly IstioRequirement[], { authentications }: Mesh): Problem[] {
  const split = authentications
    .flatMap(({ object }) => object.spec.jwtRules)
    .flatMap((rule) => rule.spaceDelimitedClaims)
    .filter((name) => !spaceDelimitedClaims.includes(name));
  return requirements
    .filter(({ key }) => split.includes(claimPathOf(key)?.join('.') ?? ''))
    .map(({ key, path }) => ({
      path,
      message: `${quote(key)} is among a RequestAuthentication's spaceDelimitedClaims, which cannot be expressed`,
    }));
}
