import { isAlias, isMap, isScalar, type Alias, type ParsedNode, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import type { Steps } from '../pacing/steps.ts';
import { nestingLimit, tooDeep } from './depth.ts';
import { detached } from './detached.ts';
import { quote } from './problem.ts';
import { isMapping } from './shape.ts';

type Fail = (offset: number, message: string, help?: string) => Error;

interface Anchored {
  readonly value: unknown;
  readonly size: number;
  readonly height: number;
}

// Sizes count values, and a long string as several. Aliases may add this many, and one for each character of the file.
const freeExpansion = 100_000;
const charactersInValue = 32;

/** A key as it was written, so that `007` does not become `7`. */
export function keyText(key: ParsedNode): string | undefined {
  return isScalar(key) ? key.source : undefined;
}

/** Turns the trees of one file into plain values, with aliases and merge keys resolved, within bounds. */
export class ValueBuilder {
  private readonly anchors = new Map<string, Anchored | 'unfinished'>();
  private readonly earlyItems: Map<number, ParsedNode[]>;
  private readonly fail: Fail;
  private readonly expansionLimit: number;
  private expansion = 0;
  private size = 0;
  private deepest = 0;

  constructor(fileLength: number, earlyItems: Map<number, ParsedNode[]>, fail: Fail) {
    this.expansionLimit = freeExpansion + fileLength;
    this.earlyItems = earlyItems;
    this.fail = fail;
  }

  build(root: ParsedNode | null): Steps<unknown> {
    this.anchors.clear();
    return this.value(root, 0);
  }

  private *value(node: ParsedNode | null, depth: number): Steps<unknown> {
    if (!node) return null;
    if (isAlias(node)) return this.alias(node, depth);
    if (node.tag === '!') throw this.fail(node.range[0], 'follows a lone "!"', 'if that is text, put it in quotes');
    const { size, deepest } = this;
    if (node.anchor) this.anchors.set(node.anchor, 'unfinished');
    this.size++;
    this.deepest = isScalar(node) ? depth : depth + 1;
    if (this.deepest > nestingLimit) throw this.fail(node.range[0], tooDeep);
    let value: unknown;
    if (isScalar(node)) value = this.scalar(node);
    else value = yield* isMap(node) ? this.mapping(node, depth + 1) : this.list(node, depth + 1);
    if (node.anchor) this.anchors.set(node.anchor, { value, size: this.size - size, height: this.deepest - depth });
    this.deepest = Math.max(this.deepest, deepest);
    return value;
  }

  private scalar({ value, type, range: [offset] }: Scalar.Parsed): unknown {
    if (typeof value !== 'string') return value;
    // Pasted from a web page, these would become part of a pattern, and a deny would never match.
    if (type === 'PLAIN' && /^(“[^”]*”$|‘[^’]*’$|\u00a0)/.test(value)) {
      throw this.fail(
        offset,
        `${quote(value)} starts with a curly quote or no-break space`,
        'put it in straight quotes',
      );
    }
    this.size += Math.floor(value.length / charactersInValue);
    return detached(value);
  }

  private alias({ source, range: [offset] }: Alias.Parsed, depth: number): unknown {
    const anchored = this.anchors.get(source);
    const name = quote(`*${source}`);
    if (!anchored)
      throw this.fail(offset, `the alias ${name} has no anchor before it`, 'if it is text, put it in quotes');
    if (anchored === 'unfinished') throw this.fail(offset, `the alias ${name} stands inside its own anchor`);
    this.size += anchored.size;
    this.expansion += anchored.size;
    if (this.expansion > this.expansionLimit) {
      throw this.fail(
        offset,
        `aliases expand to ${this.expansion} values or more, the limit is ${this.expansionLimit}`,
      );
    }
    this.deepest = Math.max(this.deepest, depth + anchored.height);
    if (this.deepest > nestingLimit) throw this.fail(offset, tooDeep);
    return anchored.value;
  }

  private *list(node: YAMLSeq.Parsed, depth: number): Steps<unknown[]> {
    node.items = this.earlyItems.get(node.range[0])?.concat(node.items) ?? node.items;
    this.earlyItems.delete(node.range[0]);
    const values: unknown[] = [];
    for (const item of node.items) {
      values.push(yield* this.value(item, depth));
      yield;
    }
    return values;
  }

  private *mapping(node: YAMLMap.Parsed, depth: number): Steps<Record<string, unknown>> {
    const entries = new Map<string, unknown>();
    let merged: [string, unknown][] | undefined;
    for (const pair of node.items) {
      const [offset] = pair.key.range;
      const key = keyText(pair.key);
      if (key === undefined) throw this.fail(offset, 'expected a plain key', 'if it is text, put it in quotes');
      // YAML takes such indentation for the start of a key, which then lands in the wrong mapping.
      if (key.startsWith('\u00a0') && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        throw this.fail(offset, 'is indented with a no-break space', 'indent with plain spaces');
      }
      const merges = key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN';
      if (merges ? merged : entries.has(key)) {
        throw this.fail(offset, `repeats the key ${quote(key)}`, 'keep one, or put "---" between two documents');
      }
      if (pair.key.anchor) yield* this.value(pair.key, depth);
      const value = yield* this.value(pair.value, depth);
      if (merges) merged = this.entriesToMerge(value, offset);
      else entries.set(key, value);
    }
    for (const [key, value] of merged ?? []) if (!entries.has(key)) entries.set(key, value);
    // Unlike assignment, this makes `__proto__` a key like any other.
    return Object.fromEntries(entries);
  }

  private entriesToMerge(value: unknown, offset: number): [string, unknown][] {
    const sources: unknown[] = Array.isArray(value) ? value : [value];
    if (!sources.every(isMapping)) throw this.fail(offset, '"<<" merges a mapping or a list of mappings');
    return sources.flatMap((source) => Object.entries(source));
  }
}
