// The syntax tree does not record round brackets or the places of operators, so they are looked up in the text.

export interface Span {
  readonly start: number;
  readonly end: number;
}

const stringOrComment = /("""|'''|"|')(?:\\.|[^\\])*?(?:\1|\\?$)|\/\/[^\n]*/gs;

/** The text at the same length, with each string as underscores and each comment as spaces. */
export function outlineOf(text: string): string {
  return text.replace(stringOrComment, (found, quote?: string) => (quote ? '_' : ' ').repeat(found.length));
}

/** Widens a span by the round brackets that it opens or closes: the tree gives `a) + (b` for `(a) + (b)`. */
export function balanced(outline: string, { start, end }: Span): Span {
  let [unopened, unclosed] = [0, 0];
  for (const sign of outline.slice(start, end)) {
    if (sign === '(') unclosed++;
    else if (sign === ')' && unclosed > 0) unclosed--;
    else if (sign === ')') unopened++;
  }
  for (; unopened > 0; unopened--) start = outline.lastIndexOf('(', start - 1);
  for (; unclosed > 0; unclosed--) end = outline.indexOf(')', end) + 1;
  return { start, end };
}
