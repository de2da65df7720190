import type { Edit } from '../../analysis/changes.ts';
import type { Differences, DiffOptions, Direction, Finding, Undecided } from '../../analysis/diff.ts';
import { vias } from '../../analysis/ways/way.ts';
import type { Config } from '../../config/schema.ts';
import { counted } from '../../input/problem.ts';
import { isStream } from '../sources/origin.ts';
import { checkCommand, policyArguments, shellWords, type PolicyFlags } from '../tools/check-command.ts';
import type { SettingsFlags } from '../tools/workspace.ts';
import { denyWords, editWords } from './causes.ts';
import { findingWords } from './finding-words.ts';
import { expression, firstOf, listOf, say, type Phrase } from './phrase.ts';
import type { Side, Sides } from './sides.ts';

/** All that `diff` found, and what it was asked. */
export interface Comparison extends Sides {
  readonly differences: Differences;
  readonly changedKeys: readonly string[];
  readonly options: DiffOptions;
  readonly config: Config;
  readonly flags: SettingsFlags;
}

export interface Item {
  readonly about: Finding | Undecided | { readonly namespace: string; readonly key: string; readonly why: string };
  readonly lines: readonly Phrase[];
  readonly command?: string;
}

/** A comparison in words, for each format to lay out. */
export interface Report extends Readonly<Record<Direction | 'undecided', readonly Item[]>> {
  readonly notes: readonly Phrase[];
  /** How to run the examples. */
  readonly usage: readonly Phrase[];
  readonly tally: string;
  readonly extent: Phrase;
}

export const sections = [
  ['gained', 'Gained'],
  ['lost', 'Lost'],
  ['undecided', 'Undecided'],
] as const;

export function reportOn(comparison: Comparison): Report {
  const { differences, changedKeys, before, after, config } = comparison;
  // `check` refuses a set without objects, and then there are only losses.
  const policies = flagsFor(after.size > 0 ? after : before, comparison.flags);
  const itemsOf = (direction: Direction): Item[] =>
    differences[direction].map((finding) => ({
      about: finding,
      lines: [
        ...findingWords(finding, direction, before.invalid),
        ...placeWords(finding, config),
        ...causeWords(finding, direction, before),
      ],
      command: checkCommand(finding.example, policies),
    }));
  const [gained, lost] = [itemsOf('gained'), itemsOf('lost')];
  const undecided = [
    ...differences.undecided.map((doubt) => doubtItem(doubt, comparison)),
    ...changedKeys.map((key) => configItem(key, config)),
  ];
  const open = undecided.length === 0 ? 'nothing' : undecided.length;
  return {
    gained,
    lost,
    undecided,
    notes: notesOn(comparison),
    usage: gained.length + lost.length > 0 ? usageOf(comparison) : [],
    tally: `${counted(gained.length, 'gain')}, ${counted(lost.length, 'loss', 'losses')}, ${open} undecided`,
    extent: say`${[counted(before.size, 'object')]} before, ${after.size} after; root namespace ${config.rootNamespace}`,
  };
}

function flagsFor({ paths, revision, view }: Side, flags: SettingsFlags): PolicyFlags {
  const policies = paths.map((path) => (isStream(path) ? '-' : path));
  return {
    config: flags.config,
    rootNamespace: flags.rootNamespace,
    policies,
    base: revision?.name,
    asCluster: !view.isLikeFiles,
  };
}

function placeWords({ namespace, policy }: Finding | Undecided, { rootNamespace }: Config): Phrase[] {
  if (policy.namespace !== rootNamespace) return [];
  return namespace === rootNamespace
    ? [say`in every namespace, since this is a root policy`]
    : [say`in the namespace ${namespace}, where this root policy applies too`];
}

function causeWords(
  { policy, causes, denies }: Finding | Undecided,
  direction: Direction,
  { invalid }: Side,
): Phrase[] {
  const edits = distinct(causes).map(
    (edit, at) => say`${at === 0 ? say`because` : say`and`} ${editWords(edit, invalid, policy)}`,
  );
  return [
    ...firstOf(edits, (count) => say`and ${count} more objects have changed`),
    ...firstOf(
      denies.map((deny) => denyWords(deny, direction, invalid)),
      (count) => say`${count} more denies have a part in this`,
    ),
  ];
}

function distinct(edits: readonly Edit[]): Edit[] {
  return [...new Map(edits.map((edit) => [edit.after ?? edit.before, edit])).values()];
}

function doubtItem(doubt: Undecided, { config, before }: Comparison): Item {
  const what = doubt.direction === 'gained' ? say`gain` : say`lose`;
  const lines = [
    say`someone may ${what} access through this policy`,
    ...placeWords(doubt, config),
    ...causeWords(doubt, doubt.direction, before),
  ];
  return { about: doubt, lines: [...lines, say`why it is undecided: ${expression(doubt.why)}`] };
}

/** The values are not shown, since one may be a password. */
function configItem(key: string, { rootNamespace }: Config): Item {
  const effect = 'has changed in the config, which can alter answers; both sides were compared under the new config';
  return { about: { namespace: rootNamespace, key, why: `${key} ${effect}` }, lines: [say`${key} ${[effect]}`] };
}

function usageOf({ before, after, flags }: Comparison): Phrase[] {
  const argumentsOf = (side: Side): Phrase => expression(shellWords(policyArguments(flagsFor(side, flags))));
  const piping = ({ paths }: Side, which: Phrase): Phrase[] =>
    paths.some(isStream)
      ? [say`${expression('--policies -')} reads standard input, so pipe the ${which} manifests into the command.`]
      : [];
  if (after.size === 0) {
    return [
      say`The examples ask the old policies, since no new ones are left to allow anything.`,
      ...piping(before, say`old`),
    ];
  }
  const asksOld = say`To ask the old ones, write ${argumentsOf(before)} in place of ${argumentsOf(after)}.`;
  return [
    say`The examples ask the new policies, which allow a gain and deny a loss. ${before.size === 0 ? say`There were none before, so all was denied.` : asksOld}`,
    ...piping(after, say`new`),
    ...(before.size === 0 ? [] : piping(before, say`old`)),
  ];
}

function notesOn(comparison: Comparison): Phrase[] {
  const { differences, before, after } = comparison;
  const unselected = say`${[counted(before.view.unselected, 'object')]} before and ${after.view.unselected} after`;
  const invalid = new Set([...before.invalid].map(({ source }) => `${source.name}:${source.line ?? 1}`));
  return [
    ...firstOf(
      distinct(differences.loosened).map((edit) => loosenedNote(edit, before)),
      (count) => say`${count} more changes loosen a deny, and open nothing among these objects.`,
    ),
    ...dryRunNotes(comparison),
    ...(invalid.size > 0
      ? [say`Invalid objects on the old side count as a cluster enforces them: ${listOf([...invalid], 'and')}.`]
      : []),
    ...(before.view.unselected + after.view.unselected > 0
      ? [say`${'kubernetes.labelSelector'} leaves out ${unselected}.`]
      : []),
    ...scopeNotes(comparison.options),
  ];
}

function loosenedNote(edit: Edit, { invalid }: Side): Phrase {
  const effect = say`That opens nothing among these objects, but it may for an allow that is kept elsewhere or added later.`;
  return say`A deny was loosened: ${editWords(edit, invalid)}. ${effect}`;
}

function dryRunNotes({ config, differences: { gained, lost, undecided } }: Comparison): Phrase[] {
  const concerned = new Set([...gained, ...lost, ...undecided].map(({ namespace }) => namespace));
  const inDryRun = config.dryRunNamespaces.filter((name) => concerned.has(name) || concerned.has(config.rootNamespace));
  if (config.dryRun ? concerned.size === 0 : inDryRun.length === 0) return [];
  const where = config.dryRun ? say`every namespace` : listOf(inDryRun, 'and');
  return [
    say`The config has ${where} in dry-run, so proxies let through there what the policies deny. This report is about what the policies decide.`,
  ];
}

function scopeNotes({ vias: asked, namespace, from, isTimeGiven }: DiffOptions): Phrase[] {
  const ways = vias.filter((way) => asked.includes(way));
  const limits = [
    ...(namespace === undefined ? [] : say` in the namespace ${namespace}`),
    ...(ways.length < vias.length ? say` by ${listOf(ways, 'or')}` : []),
    ...(isTimeGiven ? say` from ${new Date(from).toISOString().replace('.000', '')} on` : []),
  ];
  return limits.length > 0 ? [say`Only the checks${limits} were compared.`] : [];
}
