import { quote, type Problem } from '../../input/problem.ts';
import { headersOfProxyCall } from '../../policy/forward-auth-headers.ts';
import type { Reading } from '../reading.ts';
import type { MappingDescription } from './description.ts';

export function proxyCallHeaders({ mentions }: Reading, { hasForwardAuth }: MappingDescription): Problem[] {
  return mentions
    .filter(({ how, constant }) => hasForwardAuth && how === 'has' && headersOfProxyCall.has(String(constant)))
    .map(({ path, constant }) => ({
      path,
      message: `reads the header ${quote(String(constant))}, which cannot be judged over forward-auth, so there the test fails on an allow and holds on a deny`,
      help: 'enforce this in the proxy or the backend',
    }));
}
