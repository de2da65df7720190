import { expect, test } from 'vitest';
import { deployment, fromIstio, policy, selecting, service } from './mesh.ts';

const plain = deployment('cart');
const withPort = (port: object) => deployment('cart', { ports: [port] });
const served = (port: object) => [plain, service('cart', port)];
const to = (operation: object) => ({ to: [{ operation }] });
const fromShop = { from: [{ source: { namespaces: ['shop'] } }] };
const onRedis = to({ ports: ['6379'] });

function portsInDoubt(objects: object[]): string | undefined {
  const { warnings } = fromIstio(objects);
  return /ports? ([\d, ]+) may carry TCP.*keep Istio's policy and leave the port out of the CUSTOM/.exec(
    warnings.join('\n'),
  )?.[1];
}

test.each<[string, object, object[], string | undefined]>([
  ['a port that nothing describes', onRedis, [plain], '6379'],
  ['a port in a condition', { when: [{ key: 'destination.port', values: ['5432'] }] }, [plain], '5432'],
  ['a port named as TCP', onRedis, served({ name: 'tcp-redis', port: 6379 }), '6379'],
  ['a port without a name', onRedis, served({ port: 6379 }), '6379'],
  ['a port named as HTTP', onRedis, served({ name: 'grpc-web', port: 80, targetPort: 6379 }), undefined],
  ['an appProtocol, which beats the name', onRedis, served({ name: 'http', appProtocol: 'tcp', port: 6379 }), '6379'],
  ['any port, of which one is TLS', fromShop, served({ name: 'https', port: 443, targetPort: 8443 }), '8443'],
  ["any port, with a container's", fromShop, [withPort({ containerPort: 5432 })], '5432'],
  ['any port, with one over UDP', fromShop, [withPort({ containerPort: 53, protocol: 'UDP' })], undefined],
  [
    'any port, with a target by name',
    fromShop,
    [withPort({ name: 'web', containerPort: 8080 }), service('cart', { name: 'http', port: 80, targetPort: 'web' })],
    undefined,
  ],
  ['all ports but the TCP one', to({ notPorts: ['6379'] }), served({ name: 'redis', port: 6379 }), undefined],
  ['a method on a port that nothing describes', to({ ports: ['8080'], methods: ['GET'] }), [plain], undefined],
  ["a method, beside MySQL's port", to({ methods: ['GET'] }), served({ port: 3306 }), '3306'],
])('a rule for %s', (_, rule, objects, expected) => {
  for (const action of ['ALLOW', 'DENY']) {
    const closed = policy({}, { name: 'closed' });
    expect(portsInDoubt([...objects, closed, policy({ ...selecting('cart'), action, rules: [rule] })])).toBe(expected);
  }
});

test('an open workload with a TCP port, and a rule without workloads', () => {
  expect(portsInDoubt(served({ name: 'mongo', port: 27_017 }))).toBe('27017');
  expect(portsInDoubt([policy({ rules: [onRedis] })])).toBe('6379');
});
