import { quote, type Problem } from '../input/problem.ts';
import { Budget, workToCompare } from '../pacing/budget.ts';
import type { Context } from './check.ts';
import type { CompiledCondition, SortTexts } from './conditions.ts';
import type { Form } from './domain.ts';
import { canonicalHost } from './host.ts';
import type { PolicySpec } from './model.ts';
import { PatternList } from '../patterns/list.ts';
import { Sequence } from '../patterns/sequence.ts';
import { anything } from '../patterns/terms.ts';
import { unreadable, type Unreadable } from '../input/unreadable.ts';
import { workloadOf } from './workload.ts';

// Each list of `targets` compiles to a condition, so the index and the explanations treat both alike. A value and an
// item both become a text, and an item matches a value whose text starts with its own.

export const targetType = 'targets';

type TargetName = keyof NonNullable<PolicySpec['targets']>;

interface TargetList {
  /** The context key that it looks at. */
  readonly key: string;
  /** What holds for each `targetValue`. */
  readonly form: RegExp;
  /** `undefined` for a value that cannot be read. */
  textOfValue(value: string): string | undefined;
  /** `undefined` for an item that is not valid. */
  textOfItem(item: string): string | undefined;
  readonly expected: Pick<Problem, 'message' | 'help'>;
}

const whole = (text: string | undefined): string | undefined => text && `${text}\n`;
const lastLabelFirst = (host: string): string => host.split('.').reverse().join('.');
const portText = (port: string): string | undefined =>
  whole(/^[1-9]\d{0,4}$/.test(port) && Number(port) <= 65_535 ? port : undefined);

function hostText(value: string): string | undefined {
  const host = canonicalHost(value);
  return host === null || /^\.|\.\./.test(host) ? undefined : lastLabelFirst(host);
}

const targetLists: Readonly<Record<TargetName, TargetList>> = {
  serviceAccounts: {
    key: 'destinationPrincipal',
    form: /^[\w.-]+$/,
    textOfValue: (principal) => whole(workloadOf(principal)?.serviceAccount),
    textOfItem: (name) => whole(/^[a-z\d][a-z\d.-]{0,252}$/.test(name) ? name : undefined),
    expected: {
      message: 'is not the name of a service account',
      help: 'write the name alone, like "orders", with no wildcard',
    },
  },
  hosts: {
    key: 'host',
    form: /^(\[[\da-f:.]+\]|[a-z\d_-]+(\.[a-z\d_-]+)*)$/,
    textOfValue: (host) => whole(hostText(host)),
    textOfItem(item) {
      if (/:\d*$/.test(item)) return undefined;
      const parent = item.startsWith('*.') ? hostText(item.slice(2)) : undefined;
      return parent === undefined ? whole(hostText(item)) : `${parent}.`;
    },
    expected: { message: 'is not a host', help: 'write it like "shop.example" or "*.shop.example", with no port' },
  },
  ports: {
    key: 'destinationPort',
    form: /^[1-9]\d{0,4}$/,
    textOfValue: portText,
    textOfItem: portText,
    expected: { message: 'is not a port', help: 'write a number from 1 to 65535' },
  },
};

const names = Object.keys(targetLists) as TargetName[];
const workToRead = 30;

/** `undefined` where a REST check leaves the key out. From a proxy, an absent value cannot be judged. */
function textIn(context: Context, name: TargetName, budget: Budget): string | Unreadable | undefined {
  const list = targetLists[name];
  const value = context.value(list.key);
  if (value === undefined) return context.request ? unreadable : undefined;
  const text = typeof value === 'number' ? String(value) : value;
  if (typeof text !== 'string' || !budget.spend(workToRead + text.length)) return unreadable;
  return list.textOfValue(text) ?? unreadable;
}

/** Inside a mesh a caller can send any `Host` to any workload. */
function isInMesh(context: Context): boolean {
  const destination = context.value('destinationPrincipal');
  return context.viaWaypoint === true || (typeof destination === 'string' && /^spiffe:/i.test(destination));
}

export const targetSortTexts: SortTexts = (context, key, budget) => {
  const text = textIn(context, key as TargetName, budget);
  if (text === undefined) return [];
  return key === 'hosts' && isInMesh(context) ? [text, unreadable] : [text];
};

export function contextKeyOfTarget(name: string): string {
  return targetLists[name as TargetName].key;
}

export function targetForm(name: string): Form {
  return { types: ['string', 'unreadable'], always: [targetLists[name as TargetName].form] };
}

/** On an allow for a service account, a false `Host` can lead to no other workload. */
export function isHostForgeable({ effect, targets }: PolicySpec): boolean {
  return effect === 'deny' || targets?.serviceAccounts === undefined;
}

/** The account's name, the canonical host or the port. */
export function targetValue(context: Context, name: string): string | Unreadable | undefined {
  const text = textIn(context, name as TargetName, new Budget(Infinity));
  if (typeof text !== 'string') return text;
  return name === 'hosts' ? lastLabelFirst(text.trimEnd()) : text.trimEnd();
}

/** A valid list, as patterns for `targetValue`. */
export function targetPatterns({ targets }: PolicySpec, name: string): PatternList {
  const items = targets?.[name as TargetName]?.map(String) ?? [];
  if (name !== 'hosts') return new PatternList(items, []);
  const hosts = items.filter((item) => !item.startsWith('*.')).map((host) => canonicalHost(host) ?? '');
  const parents = items.filter((item) => item.startsWith('*.')).map((item) => canonicalHost(item.slice(2)) ?? '');
  return new PatternList(
    hosts,
    parents.map((parent) => new Sequence([anything, `.${parent}`])),
  );
}

/** A list with an error is left out, so in a deny it matches everything. */
export function compileTargets(spec: PolicySpec): { compiled: CompiledCondition[]; errors: Problem[] } {
  const { targets } = spec;
  const compiled: CompiledCondition[] = [];
  const errors: Problem[] = [];
  if (!targets) return { compiled, errors };
  for (const name of names) {
    const items = targets[name];
    if (!items) continue;
    const found = errorsIn(name, items);
    if (found.length > 0) errors.push(...found);
    else compiled.push(compileTargetList(name, items, name === 'hosts' && isHostForgeable(spec)));
  }
  if (compiled.length + errors.length === 0) {
    errors.push({ path: ['targets'], message: 'has no list', help: `add one of ${names.join(', ')}, or remove it` });
  }
  return { compiled, errors };
}

function errorsIn(name: TargetName, items: readonly (string | number)[]): Problem[] {
  const list = targetLists[name];
  if (items.length === 0)
    return [{ path: ['targets', name], message: 'is empty', help: 'add an item, or remove the list' }];
  return items.flatMap((item, at) => {
    if (list.textOfItem(String(item)) !== undefined) return [];
    return {
      ...list.expected,
      path: ['targets', name, at],
      message: `${quote(String(item))} ${list.expected.message}`,
    };
  });
}

function compileTargetList(
  name: TargetName,
  items: readonly (string | number)[],
  isForgeable: boolean,
): CompiledCondition {
  const prefixes = items.map((item) => targetLists[name].textOfItem(String(item)) ?? '');
  return {
    condition: { type: targetType, key: name, options: { [name]: items } },
    prefixes,
    test({ context }, budget) {
      const text = textIn(context, name, budget);
      if (text === undefined) return false;
      if (text === unreadable || (isForgeable && isInMesh(context))) return 'unknown';
      if (!budget.spend(prefixes.length * (2 + workToCompare(text)))) return 'unknown';
      return prefixes.some((prefix) => text.startsWith(prefix));
    },
  };
}

/** A condition that was written with the targets' type is of an unknown type, and has no prefixes. */
export function isTarget({ prefixes, condition }: CompiledCondition): boolean {
  return prefixes !== undefined && condition.type === targetType;
}
