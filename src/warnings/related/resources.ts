import type { Steps } from '../../pacing/steps.ts';
import { isPolicy, type Policy, type PolicySpec } from '../../policy/model.ts';
import type { FindRelated } from './rule.ts';

// Finds the policies whose resources may meet those of another, without trying them all.

const mostResourcesFiled = 100;
const deepestPrefix = 8;
export const wildcardSign = /[*?[{<\\]/;

/** What to file a policy under, so that `nearby` finds it. */
export function resourceTopics(topic: string, spec: PolicySpec): string[] {
  return prefixChains(spec).flatMap((chain) =>
    chain.map((prefix, depth) => `${topic} ${depth === chain.length - 1 ? 'at' : 'below'} ${prefix}`),
  );
}

/** For `/a/b/*`: ``, `/`, `/a/` and `/a/b/`. Two patterns can meet only if one's last prefix is among the other's. */
function prefixChains({ resources }: PolicySpec): string[][] {
  return resources.slice(0, mostResourcesFiled).map((pattern) => {
    const wildcardAt = pattern.search(wildcardSign);
    const text = wildcardAt < 0 ? `${pattern.replace(/\/$/, '')}/` : pattern.slice(0, wildcardAt);
    const parts = text.split(/[/:]/, deepestPrefix + 1).slice(0, -1);
    return ['', ...parts.map((_, depth) => `${parts.slice(0, depth + 1).join('/')}/`)];
  });
}

export function* nearby(find: FindRelated, topic: string, spec: PolicySpec): Steps<Set<Policy>> {
  const topics = prefixChains(spec).flatMap((chain) => [
    ...chain.map((prefix) => `${topic} at ${prefix}`),
    `${topic} below ${chain.at(-1) ?? ''}`,
  ]);
  const policies = new Set<Policy>();
  for (const each of new Set(topics)) {
    for (const policy of find(each).filter(isPolicy)) policies.add(policy);
    yield;
  }
  return policies;
}
