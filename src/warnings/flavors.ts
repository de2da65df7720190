import { quote } from '../input/problem.ts';
import { hasGlobSyntax, isUrlPath, type ListItem, type WarningRule } from './rule.ts';

/** Pieces of a regular expression that ordinary names and paths, such as `/items[0]` or `/report.*`, do not have. */
const regexHabits = [
  /^\^/,
  /(?<=^|[/:(])\.\*/,
  /(?<!\\)\.\+/,
  /(?<!\\)\[[^[\]]{1,64}\]\+/,
  /(?<!\\)\([^()|]{0,256}\|[^()]{0,256}\)/,
  /(?<!\\)\\[dwsDWS](?:[+*]|\{\d)/,
];
const anyRegexHabit = new RegExp(regexHabits.map(({ source }) => source).join('|'));
/** A class is valid in a glob, so it is a habit only elsewhere. `[data-file]` and `[2020-2021]` are names. */
const characterClass = /(?<!\\)\[(?:\^[^[\]]{1,64}|(?:[_.-]?(?:\d-\d|a-[fz]|A-[FZ])){1,8}[_.~+\\-]{0,8})\]/;
/** A final `$` alone may be a name, such as the Windows account `HOST$`. */
const endAnchor = /(?<=^\/.*[^\\]|[>*])\$$/;

function regexHabitIn({ outside, flavor, field }: ListItem): string | undefined {
  const hasClasses = flavor === 'glob' || (flavor === 'path' && field !== 'resources');
  const found =
    anyRegexHabit.exec(outside) ??
    (hasClasses ? null : characterClass.exec(outside)) ??
    (flavor === 'regex' ? /(?<=>)\+$|\\\./.exec(outside) : null) ??
    (outside.endsWith('$') ? endAnchor.exec(outside) : null);
  return found?.[0];
}

function fixForHabit(habit: string, { flavor, field }: ListItem): string {
  if (habit === '^' || habit === '$') return 'remove it, since a pattern always matches the whole value';
  if (flavor === 'regex') return 'put the expression between "<" and ">"';
  const inRegex = 'use the regex flavor, with the expression between "<" and ">"';
  if (!hasGlobSyntax(flavor)) return inRegex;
  if (habit.startsWith('('))
    return `write ${quote(`{${habit.slice(1, -1).replace(/^\?:/, '').replaceAll('|', ',')}}`)}`;
  if (habit.startsWith('.')) return 'write "**" for anything';
  return flavor === 'path' && field === 'resources' ? `write "*" for any segment, or ${inRegex}` : inRegex;
}

const regexHabit: WarningRule<ListItem> = (item) => {
  const habit = regexHabitIn(item);
  if (habit === undefined) return false;
  const where = item.flavor === 'regex' ? 'outside "<…>"' : `in the ${item.flavor} flavor`;
  return { message: `has ${quote(habit)}, which is not a regular expression ${where}`, help: fixForHabit(habit, item) };
};

/** The syntax of one flavor, written in another. */
export const flavorRules: readonly WarningRule<ListItem>[] = [
  ({ text, flavor }) =>
    flavor !== 'regex' &&
    text.includes('<') &&
    text.lastIndexOf('>') > text.indexOf('<') && {
      message: `has "<…>", which is plain text in the ${flavor} flavor`,
      help: 'use the regex flavor',
    },
  ({ outside, flavor }) =>
    flavor === 'regex' &&
    outside.includes('*') && {
      message: 'has a "*" outside "<…>", which is plain text in the regex flavor',
      help: 'write "<.*>"',
    },
  regexHabit,
  ({ text, flavor }) =>
    flavor === 'exact' &&
    text.includes('*') && {
      message: 'has a "*", which is plain text in the exact flavor',
      help: 'use the glob flavor',
    },
  ({ outside, flavor }) =>
    !hasGlobSyntax(flavor) &&
    /\{[\w-]+(, ?[\w-]+)+\}/.test(outside) && {
      message: `has "{…,…}", which is plain text in the ${flavor} flavor`,
      help: flavor === 'regex' ? 'write a choice like "<a|b>"' : 'use the glob flavor',
    },
  ({ text, flavor }) =>
    hasGlobSyntax(flavor) &&
    /(?<!\\)\{[^{}]{0,256}(?<!\\)(,\s|\s,)/.test(text) && {
      message: 'has white space beside a comma in "{…}", which has to match too',
      help: `write ${quote(text.replace(/\s?,\s*/g, ','))}`,
    },
  ({ text, flavor, field }) =>
    hasGlobSyntax(flavor) &&
    field === 'subjects' &&
    text === '*' && {
      message: 'stops at ":", so it misses subjects like "spiffe://…"',
      help: 'write "**" for every subject',
    },
  (item) =>
    item.flavor === 'glob' &&
    isUrlPath(item) &&
    /(?<![*\\])\*(?!\*)/.test(item.text) && {
      message: 'looks like a URL path, but the glob flavor divides text at ":", so "*" crosses "/"',
      help: 'use the path flavor',
      missesNothing: true,
    },
];
