import type { Listed } from '../../analysis/affected.ts';
import type { Condition, Flavor, PolicySpec } from '../../policy/model.ts';
import { expression, joined, listOf, say, type Phrase } from './phrase.ts';

// The parts of a policy, in words for someone who does not know its fields.

export function matchesAll(pattern: string, flavor: Flavor): boolean {
  return flavor === 'regex' ? /^<(\(\?s\))?\.\*>$/.test(pattern) : flavor !== 'exact' && pattern === '**';
}

export function whole<Item>(items: readonly Item[]): Listed<Item> {
  return { items, isCut: false };
}

export function subjectWords(pattern: string, flavor: Flavor): Phrase {
  return matchesAll(pattern, flavor) ? say`any subject` : say`${pattern}`;
}

/** What follows "can": `GET or PUT /orders/*`. */
export function operationWords(actions: Listed<string>, resources: Listed<string>, flavor: Flavor): Phrase {
  const isAll = ({ items }: Listed<string>): boolean => items.some((pattern) => matchesAll(pattern, flavor));
  const verb = isAll(actions) ? say`take any action on` : listOf(actions, 'or');
  return say`${verb} ${isAll(resources) ? say`any resource` : listOf(resources, 'or')}`;
}

export function conditionWords({ key, type, options }: Condition): Phrase {
  const option = (name: string): string => String(options[name]);
  switch (type) {
    case 'CIDRCondition':
      return say`${key} is in ${option('cidr')}`;
    case 'StringEqualCondition':
      return say`${key} is ${option('equals')}`;
    case 'StringMatchCondition':
      return say`${key} matches ${option('matches')}`;
    case 'BooleanCondition':
      return say`${key} is ${String(options.value === true)}`;
    case 'EqualsSubjectCondition':
      return say`${key} is the subject`;
    default:
      return say`${key} meets ${type}${Object.keys(options).length > 0 ? say` ${expression(JSON.stringify(options))}` : []}`;
  }
}

export function targetWords({ targets }: PolicySpec): Phrase[] {
  const lists = [
    [say`the called service account`, targets?.serviceAccounts],
    [say`the host`, targets?.hosts],
    [say`the port`, targets?.ports?.map(String)],
  ] as const;
  return lists.flatMap(([name, values]) => (values ? [say`${name} is ${listOf(values, 'or')}`] : []));
}

/** All that narrows a policy beyond its three lists, to follow "if". It is empty if nothing does. */
export function limitWords(spec: PolicySpec): Phrase {
  const { conditions, when, notBefore, expiresAt } = spec;
  const limits = [
    ...targetWords(spec),
    ...(conditions.length > 0 ? [listOf(conditions.map(conditionWords), 'and')] : []),
    ...(notBefore === undefined ? [] : [say`the time is ${notBefore} or later`]),
    ...(expiresAt === undefined ? [] : [say`the time is before ${expiresAt}`]),
  ];
  const asked = when === undefined ? [] : [limits.length > 0 ? say`(${expression(when)})` : expression(when)];
  return joined([...limits, ...asked], ', and ');
}

/** What follows "says that": `user:ken cannot GET /admin/** if the host is shop.example`. */
export function denialWords(spec: PolicySpec): Phrase {
  const { flavor, subjects, actions, resources } = spec;
  const who = subjects.some((pattern) => matchesAll(pattern, flavor))
    ? say`nobody may`
    : say`${listOf(subjects, 'and')} may not`;
  const limits = limitWords(spec);
  return say`${who} ${operationWords(whole(actions), whole(resources), flavor)}${limits.length > 0 ? say` if ${limits}` : []}`;
}
