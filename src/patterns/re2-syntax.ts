import { fromRanges, readClass, readCode, readNamedClass, type OneCharacter } from './re2-characters.ts';
import { checkNesting, Reader } from './reader.ts';
import { anyBut, anyCharacter, anything, append, atEnd, atStart, codeOf, foldCase, hasLoop, run } from './terms.ts';
import type { CharacterSet, Term, Terms } from './terms.ts';

interface ExpressionPart {
  readonly terms: Terms;
  /** Set where the part is one character, which a quantifier turns into a run. */
  readonly set?: CharacterSet;
  /** Instructions, with counted repeats written out. Matching costs this for each character. */
  readonly size: number;
  /** Like `size`, but weighted by how slow re2js is to compile each. */
  readonly effort: number;
}

export interface Expression extends ExpressionPart {
  /** Whether it is valid and `terms` match just what it does. Otherwise they match more, and re2js has the last word. */
  readonly exact: boolean;
  /** The same expression without captures, whose names could clash and which cost time. */
  readonly source: string;
}

interface Flags {
  caseless: boolean;
  dotAll: boolean;
  multiline: boolean;
}

const longestRepeat = 1000;
const quantifier = /(?:([*+?])|\{(0|[1-9]\d*)(,(0|[1-9]\d*)?)?\})\??/y;
const flagGroup = /\(\?(?:([imsU]*)(?:-([imsU]+))?)([:)])/y;
const assertion = /[$^]|\\[AbBz]/y;
const edges: Record<string, Term> = { '^': atStart, $: atEnd, '\\A': atStart, '\\z': atEnd };
const anyButNewline = anyBut('\n');

/** Reads an RE2 expression as far as it takes to size it, to index it and, mostly, to match it without re2js. */
export function readExpression(text: string, { nestsLoops = false } = {}): Expression {
  return new ExpressionReader(text, nestsLoops).read();
}

class ExpressionReader {
  private readonly reader: Reader;
  private readonly nestsLoops: boolean;
  private exact = true;
  private source = '';
  private copiedTo = 0;

  constructor(text: string, nestsLoops: boolean) {
    this.nestsLoops = nestsLoops;
    this.reader = new Reader(text);
  }

  read(): Expression {
    const whole = this.alternatives({ caseless: false, dotAll: false, multiline: false }, 0);
    // What stopped the reader early is a stray `)`, which re2js will name.
    const exact = this.exact && this.reader.done;
    return { ...whole, exact, source: this.source + this.reader.text.slice(this.copiedTo) };
  }

  private alternatives(flags: Flags, depth: number): ExpressionPart {
    checkNesting(depth);
    const first = this.sequence(flags, depth);
    const options = [first];
    while (this.reader.skip('|')) options.push(this.sequence(flags, depth));
    if (options.length === 1) return first;
    return {
      terms: [{ kind: 'choice', options: options.map(({ terms }) => terms) }],
      ...totalOf(options, options.length),
    };
  }

  private sequence(flags: Flags, depth: number): ExpressionPart {
    const { reader } = this;
    const parts: ExpressionPart[] = [];
    let mayRepeat = false;
    while (!reader.done && !reader.sees('|') && !reader.sees(')')) {
      const repeat = reader.take(quantifier);
      if (repeat && !mayRepeat) this.exact = false;
      const read = repeat ? parts.splice(-1).map((last) => this.repeated(last, repeat)) : this.atoms(flags, depth);
      parts.push(...read);
      mayRepeat = !repeat && read.length > 0;
    }
    const terms: Term[] = [];
    for (const term of parts.flatMap((part) => part.terms)) append(terms, term);
    return { terms, ...totalOf(parts, 0) };
  }

  private repeated(part: ExpressionPart, repeat: RegExpExecArray): ExpressionPart {
    const [min, max] = boundsOf(repeat);
    const times = Math.min(Math.max(1, max === Infinity ? min : max), longestRepeat + 1);
    const cost = { size: (part.size + (min < max ? 1 : 0)) * times, effort: (part.effort + 1) * times };
    if (min > max || times > longestRepeat) this.exact = false;
    if (part.set) return { terms: [run(part.set, min, max)], ...cost };
    if (min === 0 && max === 1) return { terms: [{ kind: 'choice', options: [[], part.terms] }], ...cost };
    // The first time is written out, so that the index finds its text.
    const first = min > 0 ? part.terms : [];
    // Counts within counts can be more than RE2 takes, but not within this effort.
    if (!this.nestsLoops && (cost.effort > longestRepeat || hasLoop(part.terms))) {
      this.exact = false;
      return { terms: [...first, anything], ...cost };
    }
    const done = Math.min(min, 1);
    return { terms: [...first, { kind: 'loop', terms: part.terms, min: min - done, max: max - done }], ...cost };
  }

  private atoms(flags: Flags, depth: number): ExpressionPart[] {
    const { reader } = this;
    if (reader.sees('(')) return this.group(flags, depth + 1);
    const [sign] = reader.take(assertion) ?? [];
    if (sign !== undefined) {
      const edge = flags.multiline ? undefined : edges[sign];
      if (!edge) this.exact = false;
      return [{ terms: edge ? [edge] : [], size: 1, effort: 1 }];
    }
    const quoted = reader.take(/\\Q([^]*?)(\\E|$)/y);
    if (quoted) {
      // Left open, the quote would swallow the end of the group that the expression is put in.
      if (!quoted[2]) this.rewrite(reader.at, '\\E');
      return Array.from(quoted[1] ?? '', (character) => this.literal(codeOf(character), flags));
    }
    if (reader.skip('.'))
      return [this.one({ set: flags.dotAll ? anyCharacter : anyButNewline, exact: true, effort: 1 })];
    const members = reader.skip('[') ? readClass(reader, flags.caseless) : readNamedClass(reader, flags.caseless);
    return [members ? this.one(members) : this.literal(readCode(reader), flags)];
  }

  private group(outer: Flags, depth: number): ExpressionPart[] {
    const { reader } = this;
    const start = reader.at;
    const [, on = '', off = '', ending] = reader.take(flagGroup) ?? [];
    const flags = ending === ')' ? outer : { ...outer };
    switchFlags(flags, on, off);
    if (ending === ')') return [];
    if (ending === undefined) {
      if (reader.take(/\((\?P?<\w+>|(?!\?))/y)) this.rewrite(start, '(?:');
      else if (reader.skip('(?')) this.exact = false;
    }
    const { terms, size, effort } = this.alternatives(flags, depth);
    if (!reader.skip(')')) this.exact = false;
    return [{ terms, size, effort }];
  }

  private literal(code: number | undefined, { caseless }: Flags): ExpressionPart {
    // Half of a surrogate pair must not match half of a character.
    if (code === undefined || (code >= 0xd800 && code <= 0xdfff)) {
      return this.one({ set: anyCharacter, exact: false, effort: 1 });
    }
    const part = this.one(fromRanges([code, code], false, caseless));
    if (!caseless) return { ...part, terms: [String.fromCodePoint(code)] };
    return code < 0x80 ? { ...part, terms: [{ kind: 'caseless', text: String.fromCharCode(foldCase(code)) }] } : part;
  }

  private one({ set, exact, effort }: OneCharacter): ExpressionPart {
    this.exact &&= exact;
    return { terms: [run(set, 1, 1)], set, size: 1, effort };
  }

  /** Puts other text in place of what was read since `start`. */
  private rewrite(start: number, text: string): void {
    this.source += this.reader.text.slice(this.copiedTo, start) + text;
    this.copiedTo = this.reader.at;
  }
}

function switchFlags(flags: Flags, on: string, off: string): void {
  flags.caseless = (flags.caseless || on.includes('i')) && !off.includes('i');
  flags.dotAll = (flags.dotAll || on.includes('s')) && !off.includes('s');
  flags.multiline = (flags.multiline || on.includes('m')) && !off.includes('m');
}

function boundsOf([, sign, low, comma, high]: RegExpExecArray): [number, number] {
  if (sign !== undefined) return [sign === '+' ? 1 : 0, sign === '?' ? 1 : Infinity];
  if (comma === undefined) return [Number(low), Number(low)];
  return [Number(low), high === undefined ? Infinity : Number(high)];
}

function totalOf(parts: readonly ExpressionPart[], extra: number): Pick<ExpressionPart, 'size' | 'effort'> {
  return {
    size: parts.reduce((sum, { size }) => sum + size, extra),
    effort: parts.reduce((sum, { effort }) => sum + effort, extra),
  };
}
