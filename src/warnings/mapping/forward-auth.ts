import { quote, type Problem } from '../../input/problem.ts';
import { headersOfProxyCall } from '../../policy/forward-auth-headers.ts';
import { keysIn } from '../../cel/mentions.ts';
import { treeOf } from '../when.ts';
import type { MappingRule } from './rule.ts';

function warningOn(path: Problem['path'], key: string): Problem[] {
  const name = /^header\.(.*)/.exec(key)?.[1]?.toLowerCase();
  if (name === undefined || !headersOfProxyCall.has(name)) return [];
  return [
    {
      path,
      message: `reads the header ${quote(name)}, which cannot be judged over forward-auth, so there the test fails on an allow and holds on a deny`,
      help: 'enforce this in the proxy or the backend',
    },
  ];
}

export const proxyCallHeaders: MappingRule = function* ({ spec: { conditions, when } }, { hasForwardAuth }) {
  if (!hasForwardAuth) return [];
  yield;
  const tree = treeOf(when);
  return [
    // That type does not use its key.
    ...conditions.flatMap(({ key, type }) =>
      type === 'ResourceContainsCondition' ? [] : warningOn(['conditions', key], key),
    ),
    ...(tree ? [...keysIn(tree)] : []).flatMap((key) => warningOn(['when'], key)),
  ];
};
