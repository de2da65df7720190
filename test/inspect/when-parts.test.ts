import { expect, it } from 'vitest';
import { mappingSchema } from '../../src/config/mapping.ts';
import { explain } from '../../src/inspect/explain.ts';
import { View } from '../../src/inspect/view.ts';
import { runNow } from '../../src/pacing/steps.ts';
import { requestOf } from '../../src/request/described-request.ts';
import { assemblyWith } from '../request/decided.ts';
import { web } from '../request/mapped.ts';
import { policy } from '../support/objects.ts';

const claims = { sub: 'maria', plan: 'free', level: 2, teams: ['sales'], email: 'maria@shop.example' };
const tokenFrom = [{ header: 'x-own-token' }, { query: 'token' }];
const mapping = mappingSchema.parse({
  identity: [{ jwt: { issuer: 'https://id.example', audiences: ['a'], tokenFrom } }],
});
const headers = {
  'x-team': 'blue',
  'x-own-token': 's3cret',
  'x-api-key': 's3cret',
  cookie: 's3cret',
  'x-forwarded-uri': '/a?token=s3cret',
};

async function explained(spec: Parameters<typeof policy>[0], mayReadRoot = true) {
  const { engine, pipeline } = assemblyWith([policy(spec)], {}, { rootNamespace: 'root' });
  const request = requestOf({ method: 'GET', path: '/a?token=s3cret&page=2', principal: web, headers });
  const { check }: any = await pipeline.map(request, { claims });
  return runNow(explain(new View(engine, 'default', { mayReadRoot, mapping }), check));
}

it.each([
  ['claims.level > 1 && claims.plan == "pro"', 'claims.plan == "pro" is false, as claims.plan is "free"'],
  [
    '(claims.level > 2 || "ops" in claims.teams) && has(claims.email)',
    'claims.level > 2 is false, as claims.level is 2; "ops" in claims.teams is false, as claims.teams is ["sales"]',
  ],
  [
    '!(claims.level == 1 || "x-team" in request.headers)',
    '"x-team" in request.headers is true, as request.headers["x-team"] is "blue"',
  ],
  [
    'claims.level > 1 ? request.query.page[0] == "1" : true',
    'request.query.page[0] == "1" is false, as request.query.page[0] is "2"',
  ],
  [
    'true && claims.teams.exists(team, team == request.headers["x-team"])',
    'claims.teams.exists(team, team == request.headers["x-team"]) is false, as claims.teams is ["sales"] and request.headers["x-team"] is "blue"',
  ],
  ['claims.level > 1 && claims.region == "eu"', 'claims.region == "eu" cannot be judged, as claims.region is missing'],
])('names the part of %s that failed, and what it saw', async (when, help) => {
  const { nearMisses } = await explained({ when });
  expect(nearMisses[0]!.findings.find(({ part }) => part === 'when')).toMatchObject({ ok: false, help });
});

it.each([
  ...['x-own-token', 'x-api-key', 'cookie', ':path', 'x-forwarded-uri'].map((name) => ({
    when: `request.headers["${name}"] == "a"`,
  })),
  { when: 'request.query.token[0] == "a"' },
  { when: 'context["header.X-Own-Token"] == "a"' },
  { conditions: [{ key: 'header.x-api-key', type: 'StringMatchCondition', options: { matches: '^a$' } }] },
])('shows no credential to %j', async (spec) => {
  const text = JSON.stringify(await explained(spec));
  expect([text.includes('a credential, which is not shown'), text.includes('s3cret')]).toEqual([true, false]);
});

it('says nothing of a when that the caller may not read', async () => {
  const inRoot = { namespace: 'root', when: 'claims.plan == "pro"' };
  expect(JSON.stringify(await explained(inRoot))).toContain('claims.plan is');
  expect(JSON.stringify(await explained(inRoot, false))).not.toContain('claims.plan');
});
