import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import { isDeepStrictEqual } from 'node:util';
import { unreadable } from '../input/unreadable.ts';
import { parseAddress, type Address, type AddressRange } from '../net/address.ts';
import type { Budget } from '../pacing/budget.ts';
import { findText, type Language } from '../patterns/language.ts';
import { passes } from '../policy/formula/formula.ts';
import type { ValueType } from '../policy/formula/operand.ts';
import { shortKey, type ValueTest } from './goal.ts';

/** A test that a value must pass, or must fail. */
export interface Demand {
  readonly test: ValueTest;
  readonly wanted: boolean;
}

/** What makes a value a good example. It decides only between values that meet all demands. */
export interface Taste {
  /** Tried before any other. */
  readonly values: readonly unknown[];
  /** For a text, the first of these that can be met. */
  readonly languages: readonly Language[];
}

type Found = { readonly value: unknown } | undefined;

const everydayAddresses = ['192.0.2.1', '0.0.0.0', '::', '::1:0:0:0'];

export function meets(value: unknown, { test, wanted }: Demand, budget: Budget): boolean {
  if (test.kind === 'equal') return isDeepStrictEqual(value, test.value) === wanted;
  if (test.kind !== 'every') return passes(test, value, budget) === wanted;
  const isInLanguage = (item: unknown): boolean => passes({ ...test, kind: 'text' }, item, budget);
  return (!Array.isArray(value) || value.every(isInLanguage)) === wanted;
}

/**
 * A value that meets all demands. `undefined` proves that there is none, unless the budget is exhausted. Where the
 * demands are not all modelled exactly, the value may be only a guess.
 */
export function findValue(demands: readonly Demand[], taste: Taste, budget: Budget): Found {
  const fitting = (values: readonly unknown[]): Found => {
    const at = values.findIndex((value) => demands.every((demand) => budget.spend(4) && meets(value, demand, budget)));
    return at < 0 ? undefined : { value: values[at] };
  };
  const mayBe = (type: ValueType, ...kinds: ValueTest['kind'][]): boolean =>
    demands.every(({ test, wanted }) =>
      test.kind === 'type'
        ? test.types.includes(type) === wanted
        : (test.kind === 'every' ? wanted : !wanted) || kinds.includes(test.kind),
    );
  const searches = [
    () =>
      fitting([
        ...taste.values,
        undefined,
        ...demands.flatMap(({ test }) => (test.kind === 'equal' ? [test.value] : [])),
      ]),
    () => (mayBe('string', 'text', 'address') ? findString(demands, taste, budget) : undefined),
    () => fitting([...numbersAround(demands), true, false]),
    () => (mayBe('strings', 'item', 'every') ? findList(demands, taste, [], budget) : undefined),
    () => (mayBe('list', 'item', 'every') ? findList(demands, taste, [1], budget) : undefined),
    () => fitting([{}, null, unreadable]),
  ];
  for (const search of searches) {
    const found = search();
    if (found) return found;
  }
  return undefined;
}

function languagesIn(demands: readonly Demand[], kind: 'text' | 'item' | 'every', isWanted: boolean): Language[] {
  return demands.flatMap(({ test, wanted }) => (test.kind === kind && wanted === isWanted ? test.language : []));
}

/** Attempts at one finding ask the same things again and again. */
const texts = new LRUCache<string, { text: string | undefined }>({ max: 10_000 });

function knownText(wanted: readonly Language[], unwanted: readonly Language[], budget: Budget): string | undefined {
  const key = [wanted, unwanted]
    .map((languages) => languages.map((language) => shortKey(language.key)).join(''))
    .join();
  const found = texts.get(key) ?? { text: findText(wanted, unwanted, budget) };
  if (!budget.exhausted) texts.set(key, found);
  return found.text;
}

function likelyText(
  wanted: readonly Language[],
  unwanted: readonly Language[],
  taste: Taste,
  budget: Budget,
): string | undefined {
  const any = knownText(wanted, unwanted, budget);
  for (const likely of any === undefined ? [] : taste.languages) {
    const text = likely.matches(any ?? '', budget) ? any : knownText([...wanted, likely], unwanted, budget);
    if (text !== undefined) return text;
  }
  return any;
}

function findString(demands: readonly Demand[], taste: Taste, budget: Budget): Found {
  const [wanted, unwanted] = [languagesIn(demands, 'text', true), languagesIn(demands, 'text', false)];
  const fits = (text: string, some = demands): boolean => some.every((demand) => meets(text, demand, budget));
  const onAddress = demands.filter(({ test }) => test.kind === 'address');
  const listed = onAddress.length > 0 ? wanted.find(({ literals }) => literals)?.literals : undefined;
  const text = listed ? listed.find((one) => fits(one)) : likelyText(wanted, unwanted, taste, budget);
  if (text === undefined) return undefined;
  if (fits(text) || !onAddress.some((demand) => demand.wanted)) return { value: text };
  // Each address has many spellings, so where patterns and ranges meet, only each by itself is ruled out.
  const addresses = addressesAround(onAddress).filter((address) => fits(address, onAddress));
  const value = addresses.find((address) => fits(address)) ?? addresses[0];
  return value === undefined ? undefined : { value };
}

function findList(demands: readonly Demand[], taste: Taste, others: readonly unknown[], budget: Budget): Found {
  const [always, unwanted] = [languagesIn(demands, 'every', true), languagesIn(demands, 'item', false)];
  const items: string[] = [];
  for (const language of languagesIn(demands, 'item', true)) {
    if (items.some((item) => language.matches(item, budget))) continue;
    const item = likelyText([language, ...always], unwanted, taste, budget);
    if (item === undefined) return undefined;
    items.push(item);
  }
  for (const language of others.length > 0 ? [] : languagesIn(demands, 'every', false)) {
    const item = likelyText(always, [language, ...unwanted], taste, budget);
    if (item === undefined) return undefined;
    items.push(item);
  }
  return always.length > 0 && others.length > 0 ? undefined : { value: [...items, ...others] };
}

/** Each bound, and an integer and a fraction from every stretch between two bounds that has one. */
function numbersAround(demands: readonly Demand[]): number[] {
  const bounds = [...new Set(demands.flatMap(({ test }) => (test.kind === 'below' ? test.bound : [])))].sort(
    (a, b) => a - b,
  );
  const whole = bounds.flatMap((bound) => [bound, Math.floor(bound) + 1, Math.ceil(bound) - 1]);
  const marks = [...new Set([0, 1, ...whole])].sort((a, b) => a - b);
  const between = marks.map((mark, at) => mark / 2 + (marks[at + 1] ?? mark + 1) / 2);
  const beyond = [(marks[0] ?? 0) - 0.5, -Number.MAX_VALUE, Number.MAX_VALUE, -Infinity, Infinity];
  return [1, ...whole, 0, ...between, ...beyond];
}

/** Ranges cut each kind of address into stretches. One starts at a range's first address, or after its last. */
function addressesAround(demands: readonly Demand[]): string[] {
  const ranges = demands.flatMap(({ test }) => (test.kind === 'address' && test.range ? test.range : []));
  const near = ranges.flatMap(boundsOf).map((address) => address.toString());
  return [...near, ...everydayAddresses].filter((text) => parseAddress(text));
}

/** The second address of a range goes first, since the first is seldom a host's. */
function boundsOf({ base, bits }: AddressRange): Address[] {
  const bytes = base.toByteArray();
  const size = 1n << BigInt(8 * bytes.length - bits);
  const first = (bytes.reduce((sum, byte) => (sum << 8n) + BigInt(byte), 0n) / size) * size;
  return [first + 1n, first, first + size].map((number) =>
    ipaddr.fromByteArray(bytes.map((_, at) => Number((number >> BigInt(8 * (bytes.length - 1 - at))) & 255n))),
  );
}
