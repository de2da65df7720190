import { expect, it } from 'vitest';
import { requestOf } from '../../../src/request/described-request.ts';
import { issuerName } from '../../support/issuer.ts';
import { policy } from '../../support/objects.ts';
import { reasonsUnder } from '../decided.ts';
import { mapperOf } from '../mapped.ts';

const reading = (claim: unknown) => ({
  identity: [{ jwt: { issuer: issuerName, audiences: ['shop'], groups: [{ claim, prefix: 'g:' }] } }],
});

/** The token's groups without their prefix, or the reason for its refusal. */
function groupsIn(claim: unknown, claims: object) {
  const request = requestOf({ method: 'GET', path: '/' });
  const mapped: any = mapperOf(reading(claim)).map(request, { claims: { sub: 'maria', ...claims } });
  return mapped.refusal?.reason ?? (mapped.check.groups ?? []).map((group: string) => group.slice(2));
}

it('lets a deny hold for a role that a dotted name leads to', async () => {
  const policies = [policy(), policy({ effect: 'deny', subjects: ['g:guest'] })];
  const reason = reasonsUnder(policies, reading('realm_access.roles'));
  const withRole = (role: string) => reason({}, { claims: { sub: 'maria', realm_access: { roles: [role] } } });
  expect([await withRole('staff'), await withRole('guest')]).toEqual(['allowed', 'explicit_deny']);
});

const zitadel = 'urn:zitadel:iam:org:project:roles';
const objects = { groups: [{ name: 'a', id: 1 }, { name: 'b' }] };

it.each<[unknown, object, string[]]>([
  ['realm.roles', { realm: { roles: ['a'] } }, ['a']],
  [['realm.roles'], { realm: { roles: ['a'] } }, ['a']],
  ['realm.roles', { 'realm.roles': ['whole'], realm: { roles: ['a'] } }, ['whole']],
  ['access.shop.example.roles', { access: { 'shop.example': { roles: ['a'] } } }, ['a']],
  [['access', 'shop.example', 'roles'], { access: { 'shop.example': { roles: ['a'] } } }, ['a']],
  [['access.shop', 'roles'], { access: { shop: { roles: ['a'] } } }, ['a']],
  ['https://shop.example/user.teams', { 'https://shop.example/user': { teams: 'a' } }, ['a']],
  [zitadel, { [zitadel]: { a: { 1: 'one.example' }, b: { 1: 'one.example', 2: 'two.example' } } }, ['a', 'b']],
  [['groups', 'name'], objects, ['a', 'b']],
  ['groups.name', objects, ['a', 'b']],
  ['org.teams.team.name', { org: { teams: [{ team: { name: 'a' } }] } }, ['a']],
  [['org', 'teams', 'team', 'name'], { org: { teams: [{ team: { name: 'a' } }] } }, ['a']],
  ['groups', { groups: null }, []],
  ['groups', { groups: {} }, []],
  [['groups', 'name'], { groups: null }, []],
  ['groups.name', { groups: [] }, []],
  ['realm.roles', { realm: null }, []],
  ['realm.roles', { realm: { roles: null } }, []],
  ['realm.roles', { realm: {} }, []],
  ['realm.constructor', { realm: {} }, []],
])('reads the claim %j of %j as %j', (claim, claims, groups) => {
  expect(groupsIn(claim, claims)).toEqual(groups);
});

it.each<[unknown, object]>([
  ['groups', { groups: { admin: false } }],
  ['groups', { groups: { admin: 'no' } }],
  ['groups', { groups: { admin: null } }],
  ['groups', { groups: { admin: {} } }],
  ['groups', { groups: { admin: ['one.example'] } }],
  ['groups', { groups: { admin: { member: false } } }],
  ['groups', { groups: { a: { 1: 'one.example' }, b: true } }],
  ['groups', { groups: { shop: { roles: ['a'] } } }],
  ['groups', { groups: ['a', null] }],
  ['groups', { groups: false }],
  ['groups', objects],
  [['groups', 'name'], { groups: [{ name: 'a' }, { id: 2 }] }],
  [['groups', 'name'], { groups: [{ name: 'a' }, { name: null }] }],
  [['groups', 'name'], { groups: [{ name: 'a' }, 'b'] }],
  [['groups', 'name'], { groups: [{ name: ['a'] }] }],
  [['groups', 'name'], { groups: [[{ name: 'a' }]] }],
  ['realm.roles', { realm: 'a' }],
  ['realm.roles', { realm: ['a'] }],
  ['realm.roles', { _claim_names: { realm: 'elsewhere' } }],
])('refuses to read the claim %j of %j', (claim, claims) => {
  expect(groupsIn(claim, claims)).toBe('bad_token');
});
