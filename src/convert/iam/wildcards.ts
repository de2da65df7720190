import { anyCharacter, anyText, characterButColon, inAnyCase, isText, textWithoutColon } from '../pattern.ts';
import type { Pattern, SourceWildcard } from '../pattern.ts';
import { isVariable, type Token } from './tokens.ts';

type Tokens = readonly Token[];

/** `arn:partition:service:region:account:resource`. The last segment may hold colons of its own. */
const arnSegments = 6;

/** In a `when`, the value of a text's first variable is called `var1`, and so on. */
export function variableName(index: number): string {
  return `var${index + 1}`;
}

export function exactPattern(tokens: Tokens): Pattern {
  return patternOf(tokens, (sign) => sign);
}

/** `*` is any text and `?` any one character. */
export function likePattern(tokens: Tokens): Pattern {
  return patternOf(tokens, (sign) => (sign === '*' ? anyText : anyCharacter));
}

export function actionPattern(tokens: Tokens): Pattern {
  return inAnyCase(likePattern(tokens));
}

/**
 * In AWS's manual, a wildcard stays within its segment of an ARN, unless it is a `*` that ends one. In AWS's simulator,
 * every wildcard runs on. So a pattern that `restricts` the caller gets the wider reading, and any other the narrower.
 */
export function resourcePatterns(tokens: Tokens, restricts: boolean): Pattern[] {
  const [start] = exactPattern(tokens);
  if (typeof start !== 'string' || !start.startsWith('arn:')) return [likePattern(tokens)];
  // AWS fills the segments that an ARN lacks with `*`, which one that ends in `*` already covers.
  const missing = tokens.at(-1) === '*' ? 0 : Math.max(arnSegments - segmentsIn(tokens), 0);
  const filling = Array.from({ length: missing }, (): Token[] => [':', '*']).flat();
  const arns = missing > 0 ? [tokens, [...tokens, ...filling]] : [tokens];
  return arns.map((arn) => (restricts ? likePattern(arn) : bySegment(arn, anyText)));
}

/** Text of fewer than six segments. */
export const malformedArn: Pattern = [{ expression: `[^:]*(?::[^:]*){0,${arnSegments - 2}}` }];

/** For ArnLike and ArnEquals, which compare each of the six segments alone. `undefined` if there are fewer. */
export function arnPattern(tokens: Tokens): Pattern | undefined {
  const [first] = tokens;
  if (tokens.length === 1 && first && (first === '*' || isVariable(first))) return likePattern(tokens);
  return segmentsIn(tokens) >= arnSegments ? bySegment(tokens, textWithoutColon) : undefined;
}

function segmentsIn(tokens: Tokens): number {
  return tokens.filter((token) => token === ':').length + 1;
}

function bySegment(tokens: Tokens, finalStar: SourceWildcard): Pattern {
  return patternOf(tokens, (sign, at) => {
    if (segmentsIn(tokens.slice(0, at)) >= arnSegments) return sign === '*' ? anyText : anyCharacter;
    if (sign === '?') return characterButColon;
    return (tokens.slice(at).find((token) => token !== '*') ?? ':') === ':' ? finalStar : textWithoutColon;
  });
}

function patternOf(tokens: Tokens, meaningOf: (sign: '*' | '?', at: number) => Pattern[number]): Pattern {
  const pattern: Pattern[number][] = [];
  let variables = 0;
  const pieceOf = (token: Token, at: number): Pattern[number] => {
    if (typeof token === 'string') return token === ':' ? token : meaningOf(token, at);
    return isVariable(token) ? { ...anyText, variable: variableName(variables++) } : token.text;
  };
  tokens.forEach((token, at) => {
    const [last, piece] = [pattern.at(-1), pieceOf(token, at)];
    if (last !== undefined && isText(last) && isText(piece)) pattern[pattern.length - 1] = last + piece;
    else if (token !== '*' || piece !== last) pattern.push(piece);
  });
  return pattern;
}
