import * as z from 'zod';
import { diff, type Direction } from '../../analysis/diff.ts';
import { vias } from '../../analysis/ways/way.ts';
import { printable } from '../../input/problem.ts';
import { namespaceSchema } from '../../policy/manifest.ts';
import { timeSchema } from '../../request/question.ts';
import { Revision } from '../sources/revision.ts';
import { accepted } from '../tools/check-flags.ts';
import { paintForOutput, plain } from '../tools/paint.ts';
import { flagsToRepeat, requireRoot, scopeOf } from '../tools/proof-settings.ts';
import { openAssembly, readSettings, warn, type SettingsFlags } from '../tools/workspace.ts';
import { changedKeys } from './config-changes.ts';
import { jsonOf } from './json.ts';
import { markdownOf } from './markdown.ts';
import { asText } from './phrase.ts';
import { reportOn, type Comparison } from './report.ts';
import { readSides } from './sides.ts';
import { textOf } from './text.ts';

export interface DiffFlags extends SettingsFlags {
  readonly base?: string;
  readonly oldConfig?: string;
  readonly namespace?: string;
  readonly via?: string[];
  readonly at?: string;
  readonly failOn?: Direction;
  readonly format?: 'text' | 'markdown';
  readonly json?: boolean;
}

const exitCodes = { same: 0, different: 1, undecided: 3 };

/** Prints who gains and who loses what, and gives the exit code. */
export async function compare(paths: readonly string[], flags: DiffFlags): Promise<number> {
  const namespace = accepted(namespaceSchema.optional(), flags.namespace, '--', ['namespace']);
  const via = flags.via?.map((way) => accepted(z.enum(vias), way, '--', ['via']));
  const at = accepted(timeSchema.optional(), flags.at, '--', ['at']);
  const settings = await readSettings(flags);
  // Opened only for the errors that it throws.
  await openAssembly(settings.config);
  const base = flags.base === undefined ? undefined : await Revision.open(flags.base);
  const keys = await changedKeys(flags, base);
  const sides = await readSides(paths, base, settings.config);
  const namespaces = new Set([...sides.before.set.namespaces, ...sides.after.set.namespaces]);
  requireRoot(settings, namespaces);
  if (namespace !== undefined && !namespaces.has(namespace)) {
    warn(`neither side has an object in the namespace "${namespace}", so only the root's policies are compared`);
  }

  const options = { ...scopeOf(settings, via, at), namespace };
  const differences = await diff(sides.before.set, sides.after.set, options);
  const comparison = {
    ...sides,
    differences,
    changedKeys: keys,
    options,
    config: settings.config,
    flags: flagsToRepeat(flags, settings),
  };
  print(comparison, flags);
  return exitCodeOf(comparison, flags.failOn ? [flags.failOn] : ['gained', 'lost']);
}

function print(comparison: Comparison, { json, format }: DiffFlags): void {
  const report = reportOn(comparison);
  if (json) {
    for (const note of report.notes) console.error(`note: ${asText(note, plain)}`);
    console.log(printable(JSON.stringify(jsonOf(report))));
  } else console.log((format === 'markdown' ? markdownOf(report) : textOf(report, paintForOutput())).join('\n'));
}

function exitCodeOf({ differences, changedKeys }: Comparison, counted: readonly Direction[]): number {
  if (counted.some((direction) => differences[direction].length > 0)) return exitCodes.different;
  const isOpen = changedKeys.length > 0 || differences.undecided.some(({ direction }) => counted.includes(direction));
  return isOpen ? exitCodes.undecided : exitCodes.same;
}
