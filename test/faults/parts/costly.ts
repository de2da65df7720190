import { limits } from '../../../src/input/limits.ts';

export interface CostlyPolicy {
  flavor: string;
  document: { id: string } & Record<string, unknown>;
}

export const many = <Item>(length: number, make: (n: number) => Item) => Array.from({ length }, (_, n) => make(n));

/** A deny for everyone, on `GET` unless the fields say otherwise. */
function deny(id: string, flavor: string, fields: Record<string, unknown>): CostlyPolicy {
  const anything = [flavor === 'regex' ? '<.*>' : '**'];
  return {
    flavor,
    document: { id, effect: 'deny', subjects: anything, resources: anything, actions: ['GET'], ...fields },
  };
}

/** No text of theirs is missing from it, so no index or short cut spares the matching. */
export const longPath = `/${'a'.repeat(limits.checkFieldLength - 1)}`;

/** Fits `longPath` at every place, but for one character that a search comes to late from either end. */
const nearlyThere = `${'a'.repeat(1000)}b${'a'.repeat(1000)}`;

/** Each kind has a namespace to itself, in which a check on `longPath` uses most of its budget and never matches. */
export const costlyToMatch: Record<string, CostlyPolicy> = {
  stars: deny('stars', 'glob', { resources: many(200, (n) => `${'*a'.repeat(8)}*[b-z${n}]`) }),
  choices: deny('choices', 'glob', { resources: many(200, (n) => `**${'{a,aa,?}'.repeat(4)}[b-z${n}]`) }),
  counts: deny('counts', 'regex', { resources: many(200, (n) => `<.*[a-c]{100}[xy${n}]>`) }),
  groups: deny('groups', 'regex', { resources: many(200, (n) => `</(?:a+a?|aa){8}[xy${n}]?\\B>`) }),
  segments: deny('segments', 'path', { resources: many(2000, (n) => `/**/{a,aa}*{a,aa}/**/{x,y${n}}/**`) }),
  texts: deny('texts', 'glob', { resources: many(1000, (n) => `?*${nearlyThere}*[${n}]`) }),
  conditions: deny('conditions', 'glob', {
    conditions: Object.fromEntries(
      many(limits.conditionsInPolicy, (n) => [
        n === 0 ? 'path' : `key${n}`,
        { type: 'StringMatchCondition', options: { matches: `(?:a+a?|aa){8}[xy${n}]` } },
      ]),
    ),
  }),
};

/** In the order that takes longest to sort. Each takes two bytes. */
const accents = (count: number) => '\u0301'.repeat(count / 2) + '\u0316'.repeat(count / 2);

const fitInWrite = Math.floor(limits.writeBodyBytes / (limits.patternLength + 16)) - 1;
/** How many padded patterns have no more terms than a list may. */
const fitInList = (unit: string, terms: number) =>
  Math.floor(limits.termsInList / (terms * (limits.patternLength / unit.length) + 2));
const padded = (text: string, unit: string) =>
  text + unit.repeat(Math.floor((limits.patternLength - text.length) / unit.length));

/** Each is close to a limit. `share` scales the length of their lists. */
export function costlyToCompile(share: number): CostlyPolicy[] {
  const list = (most: number, make: (n: number) => string) => many(Math.ceil(most * share), make);
  const everyList = (make: (n: number) => string) =>
    Object.fromEntries(['subjects', 'resources', 'actions'].map((field) => [field, list(limits.patternsInList, make)]));
  return [
    deny('repeats', 'regex', { resources: list(500, (n) => `<(?:a?b|c${n % 10}){900}${n}>`) }),
    deny('classes', 'regex', { resources: list(100, (n) => `<(?i)${n}${'\\pL'.repeat(160)}>`) }),
    deny('long-exact', 'exact', { resources: list(fitInWrite, (n) => padded(`${n}`, ':word')) }),
    deny('accents', 'exact', { resources: list(fitInWrite / 2 - 1, (n) => n + accents(limits.patternLength - 4)) }),
    deny('long-variants', 'glob', { resources: list(fitInWrite, (n) => padded(`{a,b}{c,d}{e,f}{g,h}${n}`, 'x')) }),
    deny('long-globs', 'glob', { resources: list(fitInList(':a*', 2), (n) => padded(`${n}`, ':a*')) }),
    deny('long-choices', 'glob', { resources: list(fitInList('{a,b}', 3), (n) => padded(`${n}`, '{a,b}')) }),
    deny('long-paths', 'path', { resources: list(fitInList('/{a,b}*', 5), (n) => padded(`/${n}`, '/{a,b}*')) }),
    deny(
      'variants',
      'glob',
      everyList((n) => `{a,b}{c,d}{e,f}{g,h}:${n}`),
    ),
  ];
}

const costlyCheck = { resource: longPath, action: 'GET' };
const fitInCheck = (bytesOfEach: number) => Math.floor((limits.checkBodyBytes - 3 * longPath.length) / bytesOfEach);

/** No two of its mappings have the same keys. */
const shapes = (bytes: number) => ({ context: { all: many(Math.floor(bytes / 14), (n) => ({ [`k${n}`]: 0 })) } });
/** Twenty times its size in memory, which is held while the costly checks wait for their turn. */
const mappings = { checks: [{ ...costlyCheck, context: { all: many(fitInCheck(3), () => ({})) } }, costlyCheck] };

function sent(name: string, route: string, clients: number, body: unknown, answer: string) {
  return { name, route, clients, body: JSON.stringify(body), answer };
}

/** Each with an answer that shows it was read, where `stars` is in force. */
export const costlyToRead = [
  sent('shapes', '/v1/check', 8, shapes(limits.checkBodyBytes), 'no_match'),
  sent('fewer shapes', '/v1/check', 64, shapes(limits.checkBodyBytes / 16), 'no_match'),
  sent('fields', '/v1/check/batch', 8, Object.fromEntries(many(fitInCheck(11), (n) => [`k${n}`, 0])), '400'),
  sent('items', '/v1/check/batch', 8, { checks: many(fitInCheck(2), () => 0) }, '400'),
  sent('mappings', '/v1/check/batch', 24, mappings, 'too_costly'),
];
