import fc from 'fast-check';
import { allOverloads } from '../../src/cel/functions.ts';
import { context, request, variables } from './support.ts';

const many = <Item>(length: number, make: (n: number) => Item) => Array.from({ length }, (_, n) => make(n));

/** Large values of every shape. `watch` may wrap each list and object. */
export function largeInput(size: number, unit: string, watch = <Held extends object>(held: Held) => held) {
  const text = unit.repeat(size);
  const list = () => watch(many(size, (n) => `item${n}`));
  const object = () => watch(Object.fromEntries(many(size, (n) => [`key${n}`, n])));
  const rows = () => watch(Array(100).fill(list()));
  const claims = {
    ...{ text, half: `${unit.repeat(size / 2)}!`, list: list(), sameList: list() },
    ...{ object: object(), sameObject: object(), rows: rows(), sameRows: rows() },
    ...{ pattern: '(a|b)*a(a|b){9}\\b', zone: 'Europe/Paris', span: '1s'.repeat(size), digits: '1'.repeat(size) },
  };
  return variables({ subject: text, roles: list(), claims, context: context(claims), request: request() });
}

const leaves: Record<string, string[]> = {
  string: [
    ...['subject', 'claims.text', 'claims.half', 'claims.pattern', 'claims.zone', 'claims.span', 'claims.digits'],
    ...['request.address', '""', '"a"', '"(a+)+$"', '"::1"', '"fd00::/8"', '"%s"'].map((text) => `dyn(${text})`),
  ],
  list: [
    'roles',
    'claims.list',
    'claims.sameList',
    'claims.rows',
    'claims.sameRows',
    '[1, 2, 3].map(n, dyn(n))',
    '[]',
    '[claims.?text]',
  ],
  map: ['claims', 'context', 'claims.object', 'claims.sameObject', 'request.headers'],
  bool: ['true', 'false', 'claims.missing'],
  int: ['0', '1', '-1', '500', '9223372036854775807'],
  uint: ['1u'],
  double: ['1.5', '1e300'],
  bytes: ['bytes(subject)'],
  timestamp: ['now'],
  duration: ['duration("1h")'],
  IP: ['ip("fd00::1")'],
  CIDR: ['cidr("fd00::/8")'],
  type: ['int'],
  optional_type: ['claims.?list', 'claims.?sameList', 'claims.?missing'],
};
const kinds = Object.keys(leaves);

function written(name: string, isMethod: boolean, [first, ...rest]: string[]): string {
  if (isMethod) return `${first}.${name}(${rest.join(', ')})`;
  const isInfix = rest.length === 1 && (name === 'in' || !/^\w/.test(name));
  return isInfix ? `(${first} ${name} ${rest[0]})` : `${name}(${[first, ...rest].join(', ')})`;
}

/** Every overload there is, on each combination of the large values. */
export function singleCalls(): string[] {
  const large = ['claims.text', 'claims.list', 'claims.sameList', 'claims.object', 'claims.sameObject'];
  return allOverloads().flatMap(({ name, isMethod, parameters }) =>
    parameters
      .reduce<string[][]>(
        (lists, kind, at) => {
          const choices = (leaves[kind] ?? large).slice(0, parameters.length > 2 && at !== 1 ? 2 : undefined);
          return lists.flatMap((list) => choices.map((leaf) => [...list, `dyn(${leaf})`]));
        },
        [[]],
      )
      .map((args) => written(name, isMethod, args)),
  );
}

/** Trees of every overload and macro. Each part is wrapped in `dyn`, so that the type checker lets them all through. */
export function expressions(): fc.Arbitrary<string> {
  const made = new Map<string, fc.Arbitrary<string>>();
  const of = (kind: string, depth: number): fc.Arbitrary<string> => {
    const key = `${kind} ${depth}`;
    if (!made.has(key)) made.set(key, make(kind, depth));
    return made.get(key)!;
  };
  const make = (kind: string, depth: number): fc.Arbitrary<string> => {
    if (kind === 'dyn') return fc.oneof(...['string', 'list', 'map', 'bool', ...kinds].map((one) => of(one, depth)));
    const leaf = fc.constantFrom(...leaves[kind]!).map((text) => `dyn(${text})`);
    if (depth === 0) return leaf;
    const part = (one: string) => of(one, depth - 1);
    const form = (parts: string[], write: (...texts: string[]) => string) =>
      fc.tuple(...parts.map(part)).map((texts) => `dyn(${write(...texts)})`);
    const calls = allOverloads()
      .filter(({ signature }) => signature.includes(`): ${kind}`))
      .map(({ name, isMethod, parameters }) => form([...parameters], (...args) => written(name, isMethod, args)));
    const doubled = form([kind], (value) => `[${value}]${'.map(x, x + x)'.repeat(15)}[0]`);
    const forms: Record<string, fc.Arbitrary<string>[]> = {
      bool: [
        ...['all', 'exists', 'exists_one'].map((name) => form(['list', 'bool'], (a, b) => `${a}.${name}(x, ${b})`)),
        form(['map', 'dyn'], (map, body) => `${map}.exists(x, ${body} == x)`),
        form(['bool', 'bool'], (a, b) => `${a} || ${b}`),
        form(['dyn'], (value) => `[${value}]${'.map(x, [x, x])'.repeat(12)}.all(x, x == x)`),
      ],
      list: [
        form(['list', 'dyn'], (list, body) => `${list}.map(x, ${body})`),
        form(['list', 'bool'], (list, body) => `${list}.filter(x, ${body})`),
        doubled,
      ],
      map: [form(['string', 'dyn'], (key, value) => `{${key}: ${value}}`)],
      string: [doubled, form(['map', 'string'], (map, key) => `${map}[${key}]`)],
      bytes: [doubled],
      optional_type: [
        form(['map', 'string'], (map, key) => `${map}[?${key}]`),
        form(['optional_type', 'dyn'], (optional, body) => `${optional}.optMap(x, [x, ${body}])`),
        form(['optional_type', 'optional_type'], (one, other) => `${one}.or(${other})`),
      ],
    };
    return fc.oneof(
      leaf,
      ...[calls, forms[kind] ?? []]
        .filter((all) => all.length > 0)
        .map((all) => ({ weight: 3, arbitrary: fc.oneof(...all) })),
    );
  };
  return of('dyn', 3);
}
