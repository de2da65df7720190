import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { stringify } from 'yaml';
import { describeFileProblem } from '../../src/input/file-problem.ts';
import { readManifestFiles } from '../../src/store/manifest-files.ts';
import { manifestOf, policy, role } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';

const named = (id: string) => manifestOf(policy({ id }));
const deployment = { apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'web' } };

async function read(folder: string, paths = ['']) {
  const { manifests, problems } = await readManifestFiles(
    paths.map((path) => join(folder, path)),
    'home',
  );
  return {
    manifests,
    ids: manifests.map(({ object }) => object.spec.id),
    problems: problems.map((problem) => describeFileProblem(problem).replace(`${folder}/`, '')),
  };
}

it('reads folders, documents and lists in order, and passes over the rest', async () => {
  const folder = scratchFolder({
    'a.yaml': [named('one'), deployment, manifestOf(role({ id: 'two' }))].map((one) => stringify(one)).join('---\n'),
    'b/list.JSON': { apiVersion: 'v1', items: [deployment, named('three')], kind: 'List' },
    'c.yml': stringify({ apiVersion: 'ketogate.dev/v1', kind: 'AccessPolicyList', items: [named('four')] }),
    'd.yaml': 'kind: List\nitems:\n',
    'e.test.yaml': 'policies: [a.yaml]\ntests: []\nitems: [1]\n',
    '.#a.yaml': '{',
    'README.md': '{',
  });
  expect(await read(folder, ['', 'a.yaml'])).toMatchObject({ ids: ['one', 'two', 'three', 'four'], problems: [] });
});

it('keeps two manifests of one name apart, each with its line and the default namespace', async () => {
  const text = stringify({ ...named('twin'), metadata: { name: 'twin' } });
  const { manifests } = await read(scratchFolder({ policies: `${text}---\n${text}` }), ['policies']);
  const [first, second] = manifests.map(({ object }) => object);
  expect(first!.key).not.toBe(second!.key);
  expect([first!.source.line, second!.source.line, first!.namespace]).toEqual([1, 15, 'home']);
  expect(manifests[1]!.document.locate(['spec', 'effect'])).toEqual({ line: 21, column: 11 });
});

it('reads what kubectl get prints', async () => {
  const metadata = { name: 'got', uid: 'u', resourceVersion: '7', creationTimestamp: '2024-05-01T10:00:00Z' };
  const list = { apiVersion: 'v1', items: [{ ...named('got'), metadata, status: {} }], kind: 'List', metadata: {} };
  const { manifests } = await read(scratchFolder({ 'a.yaml': stringify(list) }));
  expect(manifests[0]!.object.created).toBe(Date.parse(metadata.creationTimestamp));
});

it('gives the problems of all files at once, and drops nothing of ours in silence', async () => {
  const text = stringify(named('p'));
  const { problems } = await read(
    scratchFolder({
      'a.yaml': `${text.replace('allow', 'Allow')}---\n${text.replace('AccessPolicy', 'AccesPolicy')}`,
      'b.yaml': text.replace('"**"', '7'),
      'c.json': '{"kind": ',
      'd.yaml': stringify({ apiVersion: 'v1', items: [named('cut')] }),
      'e.yaml': stringify({ kind: 'List', item: [named('lost')] }),
      'f.json': [{ id: 'keto', effect: 'deny' }],
      'g.yaml': 'apiVers',
    }),
    ['', 'none.yaml'],
  );
  expect(problems).toEqual(
    [
      /^none.yaml: no such file/,
      /^a.yaml:8:11: spec.effect: .*did you mean "allow"/,
      /^a.yaml:17:7: kind: .*did you mean "AccessPolicy"/,
      /^b.yaml:10:7: spec.subjects\[0\]: .*put it in quotes/,
      /^c.json:1:10: ends too early/,
      /^d.yaml:1:1: kind: expected List, got nothing; the file may be cut off/,
      /^e.yaml:1:1: items: expected a list/,
      /^f.json:1:2: .*ketogate convert/,
      /^g.yaml:1:1: expected a manifest, got "apiVers"/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

it('follows links once, and names one that leads nowhere', async () => {
  const folder = scratchFolder({ 'a.json': named('one') });
  symlinkSync('.', join(folder, 'loop'));
  symlinkSync('a.json', join(folder, 'b.json'));
  symlinkSync('gone', join(folder, 'c.yaml'));
  symlinkSync('gone', join(folder, 'notes.txt'));
  expect(await read(folder)).toMatchObject({ ids: ['one'], problems: ['c.yaml: no such file or folder'] });
});
