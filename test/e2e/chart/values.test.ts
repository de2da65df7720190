import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../../src/config/load.ts';
import { projectRoot } from '../../support/ketogate.ts';
import { releasedChart } from '../../support/last-release.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { ofKind, render } from './helm.ts';

// The chart of 0.2 passes any mapping on, so it shows what the program would make of values that ours refuses.
let lenientChart: string;
beforeAll(async () => void (lenientChart = await releasedChart('0.2')));

async function loadedFrom(config: object, from?: string) {
  const { data } = ofKind(await render({ values: { config }, from }), 'ConfigMap');
  return (await loadConfig({ config: scratchFolder(data) }, {})).config;
}

const everyKey = parse(
  /```yaml\n(mapping:.*?)```/s.exec(readFileSync(join(projectRoot, 'docs/envoy.md'), 'utf8'))![1]!,
);
const jwt = { issuer: 'https://id.example', audiences: ['shop'] };
const withToken = (settings: object) => ({ mapping: { identity: [{ jwt: { ...jwt, ...settings } }] } });

test.each([
  everyKey,
  { mapping: { identity: ['waypoint', { principal: {} }, 'anonymous'], namespaces: [{ routeMetadata: {} }] } },
  { mapping: { trustedHops: '1', trustedProxies: ['10.0.0.0/8'], path: { lowercase: 'True' } } },
  { mapping: { routes: [], path: { allow: [], lowercase: '0' } } },
  withToken({ prefix: '', leeway: '0.5s', claim: 'email', groups: [{ claim: 'groups' }] }),
  { serve: { cors: { enabled: 'true', allowed_origins: 'https://a.example,https://b.example', max_age: null } } },
])('values that the program took through the chart of 0.2 mean the same: %#', async (config) => {
  const [before, now] = [await loadedFrom(config, lenientChart), await loadedFrom(config)];
  // A relative path has been resolved against the config's own folder.
  const meaningOf = ({ mapping, serve }: typeof now) =>
    JSON.parse(JSON.stringify([mapping, serve.cors], (key, value) => (key === 'file' ? basename(value) : value)));
  expect(meaningOf(now)).toEqual(meaningOf(before));
});

test.each([
  [withToken({ audiences: undefined, audience: ['shop'] }), "'audience' not allowed"],
  [withToken({ audiences: undefined }), "missing property 'audiences'"],
  [withToken({ audiences: 'shop' }), '/config/mapping/identity/0/jwt/audiences'],
  [withToken({ groups: [{ claim: 'groups', seperator: ' ' }] }), "'seperator' not allowed"],
  [withToken({ tokenFrom: [{ cookies: 'session' }] }), "'cookies' not allowed"],
  [withToken({ algorithms: ['HS256'] }), '/config/mapping/identity/0/jwt/algorithms/0'],
  [withToken({ leeway: 5 }), '/config/mapping/identity/0/jwt/leeway'],
  [{ mapping: { identity: ['principle'] } }, "'principle' does not match"],
  [{ mapping: { identity: ['jwt'] } }, "'jwt' does not match"],
  [{ mapping: { identity: [{ jwt: null, ...jwt }] } }, '/config/mapping/identity/0'],
  [{ mapping: { identity: [] } }, '/config/mapping/identity'],
  [{ mapping: { namespaces: [{ hosts: 'a.example', namespace: 'shop' }] } }, "'hosts' not allowed"],
  [{ mapping: { routes: [{ path: '/', pubic: true }] } }, "'pubic' not allowed"],
  [{ mapping: { routes: [{ path: '/', public: 'true' }] } }, '/config/mapping/routes/0/public'],
  [{ mapping: { path: { lowerCase: true } } }, "'lowerCase' not allowed"],
  [{ mapping: { path: { allow: ['semicolons'] } } }, '/config/mapping/path/allow/0'],
  [{ mapping: { resource: { path: null } } }, '/config/mapping/resource'],
  [{ mapping: { trustedHops: 'one' } }, '/config/mapping/trustedHops'],
  [{ serve: { cors: { enabled: 'yes' } } }, '/config/serve/cors/enabled'],
])('helm refuses %j, as the program would', async (config, message) => {
  await expect(render({ values: { config } })).rejects.toThrow(message);
  await expect(loadedFrom(config, lenientChart)).rejects.toThrow('config.yaml:');
});

test('the documented denials reach the program, and helm refuses a status that is not from 400 to 499', async () => {
  const config = parse(/```yaml\n(.*?)```/s.exec(readFileSync(join(projectRoot, 'docs/denials.md'), 'utf8'))![1]!);
  expect(await loadedFrom(config)).toMatchObject(config);
  expect(await loadedFrom({})).not.toHaveProperty('denials');
  const allowing = { denials: { responses: [{ status: 200 }] } };
  await expect(render({ values: { config: allowing } })).rejects.toThrow('/config/denials/responses/0/status');
});

test.each([{ routes: null }, { path: null }, { path: { lowercase: null } }, { identity: null }])(
  'helm takes the null in the mapping %j exactly if the program took it through the chart of 0.2',
  async (mapping) => {
    const outcomes = await Promise.allSettled([
      render({ values: { config: { mapping } } }),
      loadedFrom({ mapping }, lenientChart),
    ]);
    expect(outcomes[0].status).toBe(outcomes[1].status);
  },
);
