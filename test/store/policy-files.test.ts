import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it, type TestContext } from 'vitest';
import { stringify } from 'yaml';
import { PolicyFiles } from '../../src/store/policy-files.ts';
import { check, manifestOf, policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { attach } from './contract.ts';
import { recordedLog } from './log.ts';

const yamlOf = (spec: Parameters<typeof policy>[0]) => stringify(manifestOf(policy(spec)));
const allow = yamlOf({ id: 'allow' });
const deny = yamlOf({ id: 'deny', effect: 'deny', actions: ['write', 'read'] });
const both = `# ours\n${allow}---\n${deny}`;

async function watch(folder: string, { onTestFinished }: TestContext) {
  const { log, ...logged } = recordedLog();
  const source = new PolicyFiles([folder], 'default', log);
  onTestFinished(() => source.stop());
  const { engine, changes } = await attach(source);
  const save = (name: string, text: string) => writeFileSync(join(folder, name), text);
  return { ...logged, source, engine, changes, save, reason: () => engine.decide(check()).reason };
}

describe.concurrent('policy files', () => {
  it('stop start-up when one is bad', async (test) => {
    const folder = scratchFolder({ 'a.yaml': allow, 'b.yaml': deny.replace('effect', 'efect') });
    await test.expect(watch(folder, test)).rejects.toThrow(/b\.yaml:\d+:\d+: spec\.efect: unknown field/);
  });

  it('warn when they hold nothing', async (test) => {
    const { lines } = await watch(scratchFolder({ 'a.yaml': '' }), test);
    test
      .expect(lines.map(({ msg }) => msg))
      .toEqual(['the policy files hold no policy or role', 'a policy file is empty']);
  });

  it('reload all at once, emit only what changed, and follow moved lines', async (test) => {
    const folder = scratchFolder({ 'a.yaml': both, 'b.yaml': yamlOf({ id: 'old' }) });
    const { save, changes, engine } = await watch(folder, test);
    const [before] = engine.find('default', 'AccessPolicy', 'deny');
    save('a.yaml', `\n\n${both.replace('write', 'erase')}`);
    save('c.yaml', yamlOf({ id: 'new' }));
    rmSync(join(folder, 'b.yaml'));
    await eventually(() => test.expect(changes.slice(1)).toEqual([{ put: ['deny', 'new'], remove: 1 }]));
    test.expect(engine.find('default', 'AccessPolicy', 'allow')[0]!.source.line).toBe(4);
    test.expect(engine.find('default', 'AccessPolicy', 'deny')[0]!.created).toBe(before!.created);
  });

  it('keep the whole last good set while one is bad, and show their age', async (test) => {
    const folder = scratchFolder({ 'allow.yaml': allow, 'deny.yaml': deny });
    const { save, source, reason, troubles, lines } = await watch(folder, test);
    save('other.json', '{');
    rmSync(join(folder, 'deny.yaml'));
    await eventually(() => test.expect([source.syncAge() > 2, troubles() !== '']).toEqual([true, true]));
    test.expect([reason(), source.unready(), lines.length]).toEqual(['explicit_deny', undefined, 1]);
    save('other.json', '{}');
    await eventually(() => test.expect([reason(), source.syncAge() < 2]).toEqual(['allowed', true]));
  });

  it.for([
    ['nothing', '', 'has become empty'],
    ['its first comment', '# ours\n', 'has become empty'],
    ['half a word that still parses', both.slice(0, -3), 'cut off within a line'],
    ['half a document', both.slice(0, both.lastIndexOf('  actions')), 'is missing'],
  ] as const)('lift no deny when a file is cut to %s', async ([, text, trouble], test) => {
    const { save, reason, troubles } = await watch(scratchFolder({ 'a.yaml': both }), test);
    save('a.yaml', text);
    await eventually(() => test.expect(troubles()).toContain(trouble));
    test.expect(reason()).toBe('explicit_deny');
  });

  it('take a file that was commented out as meant', async (test) => {
    const { save, reason } = await watch(scratchFolder({ 'a.yaml': allow }), test);
    save('a.yaml', allow.replace(/^/gm, '# '));
    await eventually(() => test.expect(reason()).toBe('no_match'));
  });

  it('wait for a writer that is still at work', async (test) => {
    const folder = scratchFolder({ 'a.yaml': deny });
    const { save, changes } = await watch(folder, test);
    save('a.yaml', allow);
    for (let turn = 0; turn < 60; turn++) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      appendFileSync(join(folder, 'a.yaml'), '# more\n');
    }
    appendFileSync(join(folder, 'a.yaml'), `---\n${deny}`);
    await eventually(() => test.expect(changes.slice(1)).toEqual([{ put: ['allow'], remove: 0 }]));
  });

  it('stay in force when their folder goes', async (test) => {
    const folder = scratchFolder({ 'a.yaml': both });
    const { reason, troubles } = await watch(folder, test);
    rmSync(folder, { recursive: true });
    await eventually(() => test.expect(troubles()).toContain('no such file or folder'));
    test.expect(reason()).toBe('explicit_deny');
  });

  it('load a ConfigMap volume once, and follow its swap', async (test) => {
    const folder = scratchFolder();
    const publish = (name: string, text: string) => {
      mkdirSync(join(folder, name));
      writeFileSync(join(folder, name, 'a.yaml'), text);
      symlinkSync(name, join(folder, '..data_tmp'));
      renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    };
    publish('..2024_01', allow);
    symlinkSync('..data/a.yaml', join(folder, 'a.yaml'));
    const { changes } = await watch(folder, test);
    publish('..2024_02', both);
    rmSync(join(folder, '..2024_01'), { recursive: true });
    await eventually(() => test.expect(changes.map(({ put }) => put)).toEqual([['allow'], ['deny']]));
  });
});
