import { describe, expect, it } from 'vitest';
import { Engine } from '../../../src/engine/engine.ts';
import { ResourceCache } from '../../../src/kubernetes/sync/resource-cache.ts';
import { readResource } from '../../../src/kubernetes/sync/resource.ts';
import { runNow } from '../../../src/pacing/steps.ts';
import type { Check } from '../../../src/policy/check.ts';
import { flavors, type Change } from '../../../src/policy/model.ts';
import { check, manifestOf, policy, role } from '../../support/objects.ts';
import { asServed } from '../fake-api.ts';

function cached() {
  const [cache, engine] = [new ResourceCache(), new Engine({ rootNamespace: 'default' })];
  const changes: Change[] = [];
  const sink = async (change: Change) => void (changes.push(change), runNow(engine.apply(change)));
  return {
    engine,
    changes,
    /** Makes these the cluster's objects. */
    async holding(...manifests: any[]) {
      const read = manifests.map((manifest) => readResource(manifest.kind, asServed(manifest)));
      const resources = new Map(read.map((resource) => [resource.key, resource]));
      await cache.update({ resources, whole: true, versions: new Map() }, sink, () => undefined);
    },
    reason: (asked: Partial<Omit<Check, 'context'>> = {}) => engine.decide(check(asked)).reason,
  };
}

const withSpec = (manifest: any, spec: object) => ({ ...manifest, spec: { ...manifest.spec, ...spec } });
const withMetadata = (manifest: any, more: object) => ({ ...manifest, metadata: { ...manifest.metadata, ...more } });

const allow = manifestOf(policy({ id: 'allow' }));
const deny = manifestOf(policy({ id: 'deny', effect: 'deny', subjects: ['maria'] }));
const team = manifestOf(role({ id: 'team', members: ['maria'] }));

describe('the cache', () => {
  it('ignores a change of status or metadata, even of fields that it does not know', async () => {
    const { holding, changes } = cached();
    await holding(allow);
    await holding({ ...withMetadata(allow, { labels: { a: 'b' }, novel: 1 }), status: { observedGeneration: 1 } });
    expect(changes).toHaveLength(1);
  });

  it('revokes an allow that waits for a finalizer, but keeps such a deny', async () => {
    const { holding, reason } = cached();
    await holding(...[allow, deny].map((one) => withMetadata(one, { deletionTimestamp: '2026-01-02T00:00:00Z' })));
    expect([reason(), reason({ subject: 'ken' })]).toEqual(['explicit_deny', 'no_match']);
  });

  it.each([{}, { members: 7 }])('counts a role that waits for a finalizer for denies only, with %j', async (fault) => {
    const { holding, reason } = cached();
    const policies = [
      manifestOf(policy({ id: 'reads', subjects: ['team'], actions: ['read'] })),
      manifestOf(policy({ id: 'writes', actions: ['write'] })),
      manifestOf(policy({ id: 'ban', effect: 'deny', subjects: ['team'], actions: ['write'] })),
    ];
    await holding(team, ...policies);
    expect(reason()).toBe('allowed');
    await holding(withMetadata(withSpec(team, fault), { deletionTimestamp: '2026-01-02T00:00:00Z' }), ...policies);
    expect([reason(), reason({ action: 'write' })]).toEqual(['no_match', 'explicit_deny']);
  });
});

describe('an object of the wrong shape', () => {
  it.each([{ condition: {} }, { dryRun: 'yes' }, { flavor: 'fuzzy' }, { subjects: '**' }, { conditions: { a: null } }])(
    'grants nothing as an allow with %j, though it did before',
    async (fault) => {
      const { holding, reason, engine } = cached();
      await holding(allow);
      await holding(withSpec(allow, fault));
      expect(reason()).toBe('no_match');
      expect(engine.counts.AccessPolicy).toMatchObject({ valid: 0 });
    },
  );

  it.each([{ effect: 'Deny' }, { dryRun: 'yes' }, { subjects: 'ken' }, { conditions: [] }, { extra: 1 }])(
    'is enforced as a deny with %j',
    async (fault) => {
      const { holding, reason } = cached();
      await holding(allow, withSpec(deny, fault));
      expect(reason()).toBe('explicit_deny');
    },
  );

  it('denies no one else where its subjects can be read', async () => {
    const { holding, reason } = cached();
    await holding(allow, withSpec(deny, { extra: 1 }));
    expect(reason({ subject: 'ken' })).toBe('allowed');
  });

  it('denies in every flavor when its own is unknown, and no longer once it is fixed', async () => {
    const { holding, reason } = cached();
    const reasons = () => flavors.map((flavor) => reason({ flavor, resource: '/notes' }));
    await holding({ ...deny, spec: undefined });
    expect(reasons()).toEqual(flavors.map(() => 'explicit_deny'));
    await holding(withSpec(deny, { subjects: ['ken'] }));
    expect(reasons()).toEqual(flavors.map(() => 'no_match'));
  });

  it('does not lift the deny that it replaces, however often it is rewritten', async () => {
    const { holding, reason } = cached();
    await holding(allow, deny);
    for (const extra of [1, 2]) {
      await holding(allow, withSpec(deny, { effect: 'allow', extra }));
      expect(reason()).toBe('explicit_deny');
    }
  });

  it('leaves a role with its last good members', async () => {
    const { holding, reason } = cached();
    const grant = withSpec(allow, { subjects: ['team'] });
    await holding(grant, team);
    await holding(grant, withSpec(team, { members: ['ken'], flavor: 'fuzzy' }));
    expect([reason(), reason({ subject: 'ken' })]).toEqual(['allowed', 'no_match']);
  });

  it('shuts out the members of a role that was never good, since a deny may name it', async () => {
    const { holding, reason } = cached();
    await holding(allow, withSpec(team, { id: 7 }));
    expect([reason(), reason({ subject: 'ken' })]).toEqual(['explicit_deny', 'allowed']);
    await holding(allow, withSpec(team, { members: 'maria' }));
    expect(reason({ subject: 'ken' })).toBe('explicit_deny');
  });
});

describe('an object with a field of a later release', () => {
  const inRange = { ip: { type: 'CIDRCondition', options: { cidr: '10.0.0.0/8' } } };
  const from = (ip: string) => ({ context: { ip } }) as any;

  it.each([[[]], [[deny]]])('keeps the conditions of a deny, and replaces an earlier version (%#)', async (earlier) => {
    const { holding, reason, engine } = cached();
    await holding(allow, ...earlier);
    await holding(allow, withSpec(deny, { conditions: inRange, novel: 1 }));
    expect([reason(from('10.0.0.1')), reason(from('192.0.2.1'))]).toEqual(['explicit_deny', 'allowed']);
    expect(engine.counts.AccessPolicy.invalid).toBe(1);
  });

  it('takes a condition with such a field to hold, and keeps the others', async () => {
    const { holding, reason } = cached();
    const negated = { type: 'StringEqualCondition', options: { equals: 'a' }, negate: true };
    await holding(allow, withSpec(deny, { conditions: { ...inRange, negated } }));
    expect([reason(from('10.0.0.1')), reason(from('192.0.2.1'))]).toEqual(['explicit_deny', 'allowed']);
  });

  it.each([[[]], [[team]]])('counts for denies only, as a role (%#)', async (earlier) => {
    const { holding, reason } = cached();
    const policies = [
      withSpec(allow, { resources: ['open', 'vault'] }),
      manifestOf(policy({ id: 'for-team', subjects: ['team'], resources: ['plans'] })),
      withSpec(deny, { subjects: ['team'], resources: ['vault'] }),
    ];
    await holding(...policies, ...earlier);
    await holding(...policies, withSpec(team, { novel: 1 }));
    const reasons = ['open', 'plans', 'vault'].map((resource) => reason({ resource }));
    expect(reasons).toEqual(['allowed', 'no_match', 'explicit_deny']);
  });
});
