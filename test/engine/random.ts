import { flavors, type Flavor, type PatternField, type Stored } from '../../src/policy/model.ts';
import { check, policy, role } from '../support/objects.ts';

const words = [
  'a',
  'b',
  'ab',
  'A',
  'k',
  '\u212a',
  'é',
  '😀',
  'users',
  'a-rather-long-word-that-is-cut-into-two-pieces',
];
const globTerms = ['*', '**', '?', '[a-b]', '[!a]', '{a,b}', '{,ab}', '{a*,users:{a,b}}', '\\*'];
const pathSegments = ['*', '**', '{a,b}', 'a*', '*b', '{a,users}*'];
const regexTerms = [
  '<.*>',
  '<.+>',
  '<[^:]*>',
  '<a|b|>',
  '<(?i)ab|k>',
  '<(ab)+>',
  '<\\pL>',
  '<a?b{1,2}>',
  '<(?s).*\\b>',
];

/** Policies, roles and checks from so few words that they often meet. */
export function randomWorld(seed: number) {
  let state = seed;
  const below = (n: number) => (state = (state * 48271) % 2147483647) % n;
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)]!;
  const some = <Item>(least: number, most: number, make: () => Item) =>
    Array.from({ length: least + below(most - least + 1) }, make);
  const word = () => pick(words.slice(0, 2 + below(words.length - 1)));
  const value = () =>
    below(2) ? `/${some(0, 3, word).join('/')}${pick(['', '', '/'])}` : some(0, 3, word).join(pick([':', ':', '']));
  const name = () => some(1, 2, word).join(':');

  function pattern(flavor: Flavor, field: PatternField): string {
    if (flavor === 'path' && field === 'resources') {
      return `/${some(0, 3, () => (below(2) ? word() : pick(pathSegments))).join('/')}`;
    }
    if (flavor === 'exact' || below(4) === 0) return field === 'resources' ? value() : name();
    const terms = flavor === 'regex' ? regexTerms : globTerms;
    const separator = field === 'resources' ? pick([':', '/', '']) : pick([':', '']);
    return (separator === '/' ? '/' : '') + some(1, 3, () => (below(2) ? word() : pick(terms))).join(separator);
  }

  const namespace = () => pick(['root', 'shop', 'shop', 'blog']);

  function object(): Stored {
    if (below(8) === 0) {
      return role({
        id: name(),
        namespace: namespace(),
        flavor: pick([undefined, pick(flavors)]),
        members: some(0, 4, name),
      });
    }
    const flavor = pick(flavors);
    const list = (field: PatternField) => some(1, below(10) ? 2 : 12, () => pattern(flavor, field));
    return policy({
      flavor,
      namespace: namespace(),
      effect: below(8) ? 'allow' : 'deny',
      subjects: list('subjects'),
      resources: list('resources'),
      actions: list('actions'),
      dryRun: below(20) === 0,
      conditions: below(8) ? [] : [{ key: 'k', type: 'StringEqualCondition', options: { equals: word() } }],
    });
  }

  const randomCheck = () =>
    check({
      namespace: namespace(),
      subject: name(),
      resource: value(),
      action: name(),
      flavor: below(4) ? undefined : pick(flavors),
      context: { k: word() },
    });

  return { below, pick, some, object, check: randomCheck };
}
