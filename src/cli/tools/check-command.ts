import type { Example } from '../../analysis/example.ts';
import { isMapping } from '../../input/shape.ts';
import type { CheckFlags } from './check-flags.ts';
import { visible } from './paint.ts';

// The inverse of check-flags.ts: the command line that asks `check` about an example.

export type PolicyFlags = Pick<CheckFlags, 'config' | 'rootNamespace' | 'base' | 'asCluster'> & {
  readonly policies: readonly string[];
};

export function checkCommand(example: Example, flags: PolicyFlags): string {
  return shellWords([
    'ketogate',
    'check',
    ...policyArguments(flags),
    ...option('config', flags.config),
    ...option('root-namespace', flags.rootNamespace),
    ...(hasFlags(example) ? exampleArguments(example) : option('case', visible(JSON.stringify(example)))),
  ]);
}

export function policyArguments({ policies, base, asCluster }: PolicyFlags): string[] {
  return [
    ...policies.flatMap((path) => option('policies', path)),
    ...option('base', base),
    ...(asCluster ? ['--as-cluster'] : []),
  ];
}

/** For any POSIX shell. */
export function shellWords(words: readonly string[]): string {
  return words
    .map((word) => (/^(?!=)[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(' ');
}

/** A value of its own that starts with `-` could be taken for a global flag. */
function option(name: string, value: string | number | undefined): string[] {
  if (value === undefined) return [];
  return /^-./s.test(String(value)) ? [`--${name}=${value}`] : [`--${name}`, String(value)];
}

function exampleArguments(example: Example): string[] {
  const { namespace, groups = [], claims, at } = example;
  const common = [
    ...option('namespace', namespace),
    ...option('at', at),
    ...option('claims', claims && JSON.stringify(claims)),
    ...groups.flatMap((group) => option('group', group)),
  ];
  if ('request' in example) {
    const { headers = {}, extensions, body, ...fields } = example.request;
    return [
      ...common,
      ...Object.entries(fields).flatMap(([name, value]) => option(name.replace(/[A-Z]/g, '-$&').toLowerCase(), value)),
      ...option('body', body === undefined || typeof body === 'string' ? body : JSON.stringify(body)),
      ...Object.entries(headers).flatMap(([name, value]) => option('header', `${name}: ${value}`)),
      ...Object.entries(extensions ?? {}).flatMap(([name, value]) => option('extension', `${name}=${value}`)),
    ];
  }
  const { subject, resource, action, context = {}, flavor } = example.check;
  const parts = [subject, resource, action];
  return [
    ...common,
    ...option('flavor', flavor),
    ...Object.entries(context).flatMap(([key, value]) =>
      option('context', typeof value === 'string' ? `${key}=${value}` : `${key}:=${JSON.stringify(value)}`),
    ),
    ...(parts.some((part) => part.startsWith('-')) ? ['--'] : []),
    ...parts,
  ];
}

/** Whether the ordinary flags can say all of it, in characters that can be shown and pasted. */
function hasFlags(example: Example): boolean {
  const { headers = {}, extensions = {} } = 'request' in example ? example.request : {};
  const context = 'check' in example ? example.check.context : undefined;
  return (
    isVisible(example) &&
    Object.keys({ ...context, ...extensions }).every((key) => /^[^=]*[^=:]$/.test(key)) &&
    Object.entries(headers).every(([name, value]) => /^:?[^:\s]+$/.test(name) && value === value.trim())
  );
}

function isVisible(value: unknown): boolean {
  if (typeof value === 'string') return visible(value) === value;
  if (Array.isArray(value)) return value.every(isVisible);
  return !isMapping(value) || Object.entries(value).every(isVisible);
}
