import fc from 'fast-check';

const apiGroup = 'rbac.authorization.k8s.io';
const some = <T>(values: T[], minLength = 1, maxLength = 2) =>
  fc.uniqueArray(fc.constantFrom(...values), { minLength, maxLength });

export const namespaces = ['shop', 'blog'];
const groups = ['', 'apps', 'example.com'];
const names = ['a', 'a:b', 'b', 'system:x:y', '*', '<a>', '{a,b}', 'pods:a', 'no'];
const verbs = ['get', 'list', 'update'];
const users = ['u0', 'u1', 'u2', 'u3', '*', 'cluster.local/ns/x', 'role-0', 'system:serviceaccount:shop:s0'];

const resourceRule = fc.record({
  verbs: some([...verbs, '*']),
  apiGroups: some([...groups, '*']),
  resources: some(['pods', 'pods/log', 'pods/*', 'deployments', 'deployments/scale', '*', '*/scale', '*/*', 'p*']),
  resourceNames: fc.oneof(fc.constant([]), some([...names, ''], 1, 4)),
});
const urlRule = fc.record({
  verbs: some([...verbs, '*']),
  nonResourceURLs: some(['*', '/x', '/x/*', '/x*', '/a*b', '/y**']),
});

const subject = (isNamespaced: boolean) =>
  fc.oneof(
    fc.record({ kind: fc.constant('User'), name: fc.constantFrom(...users) }),
    fc.record({ kind: fc.constant('Group'), name: fc.constantFrom('g0', 'g1', 'u0', 'g:2') }),
    fc.record({
      kind: fc.constant('ServiceAccount'),
      name: fc.constantFrom('s0', 's1'),
      namespace: fc.constantFrom(...namespaces, ...(isNamespaced ? [undefined] : [])),
    }),
  );

/** Roles and bindings, of which some refer to a role that does not exist. */
export function randomObjects(seed: number): any[] {
  let draws = seed * 1000;
  const draw = <T>(arbitrary: fc.Arbitrary<T>) =>
    fc.sample(arbitrary, { seed: ++draws, numRuns: 1, unbiased: true })[0]!;
  return [undefined, ...namespaces].flatMap((namespace) => {
    const [apiVersion, scope] = [`${apiGroup}/v1`, namespace ? '' : 'Cluster'];
    const rules = fc.array(namespace ? resourceRule : fc.oneof(resourceRule, urlRule), { minLength: 1, maxLength: 3 });
    return Array.from({ length: 12 }, (_, n) => [
      { apiVersion, kind: `${scope}Role`, metadata: { name: `role-${n}`, namespace }, rules: draw(rules) },
      {
        apiVersion,
        kind: `${scope}RoleBinding`,
        metadata: { name: `binding:${n}`, namespace },
        roleRef: { apiGroup, kind: namespace && n % 2 ? 'Role' : 'ClusterRole', name: `role-${n + 1}` },
        subjects: draw(fc.array(subject(Boolean(namespace)), { minLength: 1, maxLength: 2 })),
      },
    ]).flat();
  });
}

export const randomAttributes = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      namespace: fc.constantFrom(...namespaces, '', 'default'),
      verb: fc.constantFrom(...verbs, '*'),
      group: fc.constantFrom(...groups, 'other'),
      resource: fc.constantFrom('pods', 'deployments', 'scale', '*'),
      subresource: fc.constantFrom('', '', 'log', 'scale', '*', 'a/scale'),
      name: fc.constantFrom(...names, '', '', 'x/scale:a'),
    }),
  },
  fc.record({
    verb: fc.constantFrom(...verbs),
    path: fc.constantFrom('/', '/x', '/x/', '/x/a/b', '/xy', '/a*b', '/aab', '/y', '/z:pods:a'),
  }),
);
