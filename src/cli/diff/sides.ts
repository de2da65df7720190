import { PolicySet } from '../../analysis/policy-set.ts';
import type { Config } from '../../config/schema.ts';
import { problemIn } from '../../input/document.ts';
import { describeFileProblem, FileError, type FileProblem } from '../../input/file-problem.ts';
import { InputError, quote } from '../../input/problem.ts';
import type { Stored } from '../../policy/model.ts';
import { readManifests, type ManifestInFile } from '../../store/manifest-files.ts';
import { clusterViewOf, type ClusterView } from '../sources/cluster-view.ts';
import { isOnDisk, sourcesOf, type Origin } from '../sources/origin.ts';
import type { Revision } from '../sources/revision.ts';
import { warn } from '../tools/workspace.ts';

/** The policies and roles before a change, or after it. */
export interface Side extends Origin {
  readonly view: ClusterView;
  readonly set: PolicySet;
  /** Of the manifests that count. */
  readonly size: number;
  /** They fail closed: an allow grants nothing, and a deny blocks all that it may mean. */
  readonly invalid: ReadonlySet<Stored>;
  readonly errors: readonly FileProblem[];
}

export interface Sides {
  readonly before: Side;
  readonly after: Side;
}

/** Rejects with an `InputError` unless both can be read, and the new one is valid. */
export async function readSides(paths: readonly string[], base: Revision | undefined, config: Config): Promise<Sides> {
  const [old, changed] = base ? await originsSince(base, paths) : originsOf(paths);
  const before = await readSide(old, config);
  const after = await readSide(changed, config);
  if (after.errors.length > 0) throw new FileError(after.errors);
  if (before.size + after.size > 0) return { before, after };
  const why = before.view.unselected + after.view.unselected > 0 ? ' that kubernetes.labelSelector takes' : '';
  throw new InputError(`neither side has an AccessPolicy or AccessRole${why}, so there is nothing to compare`);
}

function originsOf(paths: readonly string[]): [Origin, Origin] {
  const [old, changed] = paths;
  if (old === undefined || changed === undefined || paths.length > 2) {
    throw new InputError(`expected OLD NEW or --base REV PATH, got ${paths.length} arguments; see --help`);
  }
  if (old === '-' && changed === '-') throw new InputError('only one side can be "-", which is standard input');
  return [{ paths: [old] }, { paths: [changed] }];
}

/** A path may have been added or deleted. One that neither side has stays in the new one, which reports it. */
async function originsSince(revision: Revision, paths: readonly string[]): Promise<[Origin, Origin]> {
  if (paths.length === 0) throw new InputError('--base needs the files or folders to compare; see --help');
  if (paths.includes('-')) throw new InputError('--base compares files and folders, so it cannot read "-"');
  const [old, changed]: [string[], string[]] = [[], []];
  for (const path of paths) {
    const [wasThere, isThere] = [!(await revision.lacks(path)), isOnDisk(path)];
    if (wasThere) old.push(path);
    if (isThere || !wasThere) changed.push(path);
    if (isThere && !wasThere) warn(`${quote(path)} is not in ${revision.name}, so all in it counts as added`);
    if (wasThere && !isThere) warn(`${quote(path)} is not in the work tree, so all in it counts as deleted`);
  }
  return [{ paths: old, revision }, { paths: changed }];
}

async function readSide(origin: Origin, config: Config): Promise<Side> {
  const files = await readManifests(await sourcesOf(origin), config.namespace);
  const view = clusterViewOf(files, config);
  if (view.problems.length > 0) throw new FileError(view.problems);
  [...files.warnings, ...nameClashes(view.manifests)].map(describeFileProblem).forEach(warn);

  const set = new PolicySet(view.objects, config);
  const entries = set.namespaces.flatMap((name) => [...set.assembly.engine.policiesIn(name), ...set.in(name).roles]);
  const invalid = new Map<Stored, (typeof entries)[number]>(
    entries.flatMap((entry) => (entry.errors.length > 0 ? [[entry.object, entry]] : [])),
  );
  const errors = [
    ...view.malformed.flatMap(({ problems }) => problems),
    ...view.manifests.flatMap(({ object, document }) =>
      (invalid.get(object)?.errors ?? []).map((error) =>
        problemIn(document, { ...error, path: ['spec', ...error.path] }),
      ),
    ),
  ];
  const size = view.manifests.length + view.malformed.length;
  return { ...origin, view, set, size, invalid: new Set(invalid.keys()), errors };
}

function nameClashes(manifests: readonly ManifestInFile[]): FileProblem[] {
  const seen = new Set<string>();
  return manifests.flatMap(({ name, object, document }) => {
    const { size } = seen;
    if (seen.add(`${object.spec.kind}/${object.namespace}/${name}`).size > size) return [];
    const message = `${quote(name)} is used twice, and both objects are compared, but "kubectl apply" keeps only the last`;
    return problemIn(document, { path: ['metadata', 'name'], message, help: 'rename or delete one' });
  });
}
