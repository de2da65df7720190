import type { MappingConfig, RouteConfig } from '../../config/mapping.ts';
import type { PolicyEntry } from '../../engine/entry.ts';
import { Budget } from '../../pacing/budget.ts';
import { mcpActions } from '../../policy/mcp.ts';
import { namingsIn, type Naming } from './naming.ts';

export const bodyCaveat = 'it depends on whether a route has `body`, so name the config with --config';

/** Without a config any path may be on a route with `body`. That matters only where a policy is written for one. */
export function assumedNamings(namespace: string, mapping: MappingConfig, policies: readonly PolicyEntry[]): Naming[] {
  const bodies = [...(policies.some(isForMcp) ? ['mcp'] : []), ...(policies.some(readsBody) ? ['json'] : [])];
  return bodies.flatMap((body) => {
    const routes = [{ path: '/**', public: false, body } as RouteConfig];
    return namingsIn(namespace, { ...mapping, routes }).filter((naming) => naming.body === body);
  });
}

function isForMcp({ actions, extras }: PolicyEntry): boolean {
  const matches = (action: string): boolean => actions.matches(action, new Budget(Infinity));
  return (
    extras?.when?.reads.has('mcp') === true || (!matches('POST') && (matches('connect') || mcpActions.some(matches)))
  );
}

function readsBody({ extras }: PolicyEntry): boolean {
  return extras?.when?.reads.has('request') === true && extras.when.text.includes('body');
}
