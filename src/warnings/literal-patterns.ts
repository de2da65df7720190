import { quote } from '../input/problem.ts';

/** A wildcard, a choice or a placeholder in braces, or a regular expression between `<` and `>`. */
const patternSyntax = /\*|\{[\w.-]+(?:, ?[\w.-]+)*\}|<[^<>]{0,64}(?:\.\+|[|[\\])[^<>]{0,64}>/;
const mostWarnings = 10;

/**
 * A question is about one value. Asked about `/admin/**`, it finds nothing and seems to prove that nobody gets in.
 * The fields have the names that the asker knows.
 */
export function literalPatternWarnings(
  fields: Readonly<Record<string, string | readonly string[] | undefined>>,
): string[] {
  const found = Object.entries(fields).flatMap(([field, values = []]) =>
    [values].flat().flatMap((value) => (patternSyntax.test(value) ? { field, value } : [])),
  );
  return found
    .slice(0, mostWarnings)
    .map(
      ({ field, value }) =>
        `the ${field} ${quote(value)} is taken literally, not as a pattern; the answer says nothing about other values`,
    );
}
