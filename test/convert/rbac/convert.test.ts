import { describe, expect, test } from 'vitest';
import { convertRbac, type RbacOptions } from '../../../src/convert/rbac/convert.ts';
import { converted, documentsOf } from '../converted.ts';

const apiVersion = 'rbac.authorization.k8s.io/v1';
const rule = (fields = {}) => ({ apiGroups: [''], resources: ['pods'], verbs: ['read'], ...fields });
const urls = (...nonResourceURLs: string[]) => ({ nonResourceURLs, verbs: ['*'] });
const role = (rules: object[] | null, fields = {}) => ({
  apiVersion,
  kind: 'ClusterRole',
  metadata: { name: 'r' },
  rules,
  ...fields,
});
const binding = (namespace?: string, fields = {}) => ({
  apiVersion,
  kind: namespace ? 'RoleBinding' : 'ClusterRoleBinding',
  metadata: { name: 'b', namespace },
  roleRef: { kind: 'ClusterRole', name: 'r' },
  subjects: [{ kind: 'User', name: 'maria' }],
  ...fields,
});

function from(items: unknown[], { skip = false, ...options }: Partial<RbacOptions> & { skip?: boolean } = {}) {
  const documents = documentsOf({ 'rbac.json': { kind: 'List', items } });
  return converted((conversion) => convertRbac(documents, { rootNamespace: 'root', ...options }, conversion), skip);
}

const resource = 'core:pods:';

test.each([
  [rule(), ['core:pods:', 'core:pods:a:b'], ['core:pods/log:a', 'apps:pods:']],
  [rule({ apiGroups: ['*'], resources: ['*'] }), ['core:pods:', 'apps:a/b:c:d'], ['/a:b:c', '/']],
  [rule({ resources: ['*/scale'] }), ['core:a/scale:x'], ['core:a:x/scale:', 'core:a/b/scale:', 'core:scale:']],
  [rule({ resources: ['pods/*'] }), ['core:pods/*:'], ['core:pods/log:']],
  [
    rule({ resourceNames: ['a:b', '*', '<x>'] }),
    ['core:pods:a:b', 'core:pods:*', 'core:pods:<x>'],
    ['core:pods:', 'core:pods:x'],
  ],
  [rule({ apiGroups: ['*'], resourceNames: ['n'] }), ['apps:pods:n'], ['core:secrets:pods:n', '/x:pods:n']],
  [rule({ resourceNames: [''] }), ['core:pods:'], ['core:pods:a']],
  [urls('*'), ['/', '/a:b'], ['core:pods:']],
  [urls('/api/*', '/a*b', '/v**'), ['/api/', '/api/a/b', '/a*b', '/version'], ['/api', '/axb']],
])('the rule %j', (one, allowed, denied) => {
  const result = from([role([one]), binding()]);
  expect([...allowed, ...denied].filter((resource) => result.allows({ resource }))).toEqual(allowed);
  expect(result.findings()).toEqual([]);
});

test('takes the plainest flavor that is exact', () => {
  const rules = [rule({ resourceNames: ['a'] }), rule(), rule({ resources: ['*/scale'] })];
  expect(from([role(rules), binding()]).specs.map(({ flavor }) => flavor)).toEqual(['exact', 'glob', 'regex']);
});

describe('bindings', () => {
  test('a RoleBinding holds in its namespace, and never for a URL', () => {
    const { allows } = from([role([rule(), urls('*')]), binding('shop')]);
    expect(['shop', 'other', 'root'].filter((namespace) => allows({ namespace, resource }))).toEqual(['shop']);
    expect(allows({ namespace: 'shop', resource: '/healthz' })).toBe(false);
  });

  test('a Role is looked for in the namespace of the binding', () => {
    const own = role([rule()], { kind: 'Role', metadata: { name: 'r', namespace: 'shop' } });
    const roleRef = { kind: 'Role', name: 'r' };
    const result = from([own, role([rule()]), binding('shop', { roleRef }), binding('other', { roleRef })]);
    expect(result.objects.map(({ namespace }) => namespace)).toEqual(['shop']);
    expect(result.warnings).toEqual([expect.stringContaining('"Role other/r" is not in the input')]);
  });

  test('subjects are literal, and an account is at home in the namespace of its binding', () => {
    const subjects = [
      { kind: 'User', name: '*' },
      { kind: 'Group', name: 'dev' },
      { kind: 'ServiceAccount', name: 'web' },
      { kind: 'ServiceAccount', name: 'ci', namespace: 'tools' },
    ];
    const { allows } = from([role([rule()]), binding('shop', { subjects })]);
    const bound = ['*', 'group:dev', 'system:serviceaccount:shop:web', 'system:serviceaccount:tools:ci'];
    const others = ['maria', 'dev', 'r', 'b', 'system:serviceaccount:shop:ci'];
    expect([...bound, ...others].filter((subject) => allows({ namespace: 'shop', subject, resource }))).toEqual(bound);
  });

  test('--namespace is for objects that name none', () => {
    const homeless = binding('shop', { metadata: { name: 'b' } });
    expect(from([role([rule()]), homeless]).refusals).toEqual([expect.stringContaining('pass --namespace')]);
    expect(from([role([rule()]), homeless], { namespace: 'team' }).objects).toMatchObject([{ namespace: 'team' }]);
  });

  test('an aggregated role has the rules that the cluster gave it', () => {
    const fields = { aggregationRule: {}, metadata: { name: 'r', uid: '1' } };
    expect(from([role([rule()], fields), binding()]).allows({ resource })).toBe(true);
    const empty = { specs: [], refusals: [], warnings: [expect.stringContaining('has gathered no rules')] };
    expect(from([role(null, fields), binding()])).toMatchObject(empty);
  });
});

test.each([
  [[role([rule()]), binding('root')], 'rbac.json:29:22: metadata.namespace: "root" is the root namespace'],
  [[role([rule()]), binding('a', { subjects: [{ kind: 'User', name: 'group:dev' }] })], 'told from a group'],
  [
    [role([rule({ apiGroups: ['core'] })]), binding(), binding('a')],
    'rbac.json:13:13: rules[0].apiGroups[0]: "core" is not',
  ],
  [[role([rule({ apiGroups: ['/x'] })]), binding()], 'is no API group'],
  [[role([rule({ resources: ['pods:a'] })]), binding()], 'holds a ":"'],
  [[role([urls('core:*')]), binding()], 'is no URL path'],
  [[role([], { aggregationRule: {} }), binding()], 'only a cluster can fill in these rules'],
])('what cannot be expressed is refused, or left out: case %#', (items, message) => {
  const named = [expect.stringContaining(message)];
  expect(from(items).refusals).toEqual(named);
  expect(from(items, { skip: true })).toMatchObject({ specs: [], refusals: [], warnings: named });
});

test.each([
  [[role([rule({ resourceName: ['a'] })]), binding()], 'did you mean "resourceNames"?'],
  [[role([rule()]), role([]), binding()], '"ClusterRole r" is also at rbac.json:'],
  [[binding(undefined, { roleRef: { kind: 'Role', name: 'r' } })], 'takes a ClusterRole'],
  [[binding(undefined, { subjects: [{ kind: 'ServiceAccount', name: 'a' }] })], 'needs a namespace'],
  [[binding(undefined, { kind: 'Rolebinding' })], 'did you mean "RoleBinding"?'],
  [['text'], 'expected a Kubernetes object'],
])('input of the wrong shape is never skipped: case %#', (items, message) => {
  expect(from(items, { skip: true })).toMatchObject({ refusals: [expect.stringContaining(message)], warnings: [] });
});

test('reads the lists of the API, and passes over other kinds and repeats', () => {
  const list = { apiVersion, kind: 'ClusterRoleList', items: [{ metadata: { name: 'r' }, rules: [rule()] }] };
  const others = [
    { apiVersion: 'v1', kind: 'ServiceAccount' },
    { apiVersion: 'iam.example/v1', kind: 'Role', spec: {} },
  ];
  expect(from([list, ...others, binding(), binding()])).toMatchObject({
    refusals: [],
    specs: [{ id: 'clusterrolebinding/b/1' }],
  });
});

test('roles without any binding are an error', () => {
  expect(() => from([role([rule()])])).toThrow('a role alone grants nothing');
});
