import type { PathOptions } from '../config/mapping.ts';
import { languageOf, type Language } from '../patterns/language.ts';
import { parseSearch } from '../patterns/regex.ts';

/** `missing` is a key that its map lacks. A key of what is no map is `unreadable`. `strings` is a list of nothing else. */
export type ValueType =
  'missing' | 'unreadable' | 'null' | 'true' | 'false' | 'integer' | 'fraction' | 'string' | 'strings' | 'list' | 'map';

/** The values that something can have in a check from a proxy. */
export interface Domain {
  readonly types: readonly ValueType[];
  /** Its text, or each text of its list, is in all of these languages. */
  readonly always: readonly Language[];
  /** And in none of these. */
  readonly never: readonly Language[];
}

/** `exact` holds every value that can occur, for proofs. `likely` leaves out what is rarely meant, for warnings. */
export type Certainty = 'exact' | 'likely';

/** A domain as it is written down. Its expressions must mean the same in RE2. */
export interface Form {
  readonly types: readonly ValueType[];
  readonly always?: readonly RegExp[];
  readonly never?: readonly RegExp[];
  readonly usually?: readonly RegExp[];
  readonly rarely?: readonly RegExp[];
}

const languages = new Map<string, Language>();

/** Built on first use, so that a server pays for none that it does not need. */
function languageOfExpression({ source }: RegExp): Language {
  const language = languages.get(source) ?? languageOf(parseSearch(source));
  languages.set(source, language);
  return language;
}

export function domainFrom(form: Form, certainty: Certainty): Domain {
  const { types, always = [], never = [] } = form;
  const { usually = [], rarely = [] } = certainty === 'likely' ? form : {};
  return {
    types,
    always: [...always, ...usually].map(languageOfExpression),
    never: [...never, ...rarely].map(languageOfExpression),
  };
}

/** What no part of a path holds, also in the other spellings that a deny is tried on. */
export function pathText({ allow, lowercase }: PathOptions, empty: RegExp): Pick<Form, 'never' | 'rarely'> {
  // eslint-disable-next-line no-control-regex -- `\p{Cc}` would have no exact automaton
  const never = [/[\\\x00-\x1f\x7f-\x9f]/, /%(2[eE]|5[cC])/, /(^|\/)\.\.?(\/|$)/];
  // Decoding leaves these only where the client has escaped them.
  const rarely = [/[?#]/, /%([013-9a-fA-F][\da-fA-F]|2[\da-fA-E])/];
  if (!allow.includes('encodedSlash') && !allow.includes('doubleEncodedSlash')) never.push(/%2F/);
  if (!allow.includes('semicolon')) never.push(/;/);
  // Under each of the other options, one spelling of a path may have an empty segment.
  if (!allow.includes('doubleSlash')) (allow.length === 0 ? never : rarely).push(empty);
  if (lowercase) never.push(/[A-EG-Z]|(^|[^2]|(^|[^%])2)F/);
  if (lowercase) rarely.push(/[^\P{Lu}A-Z]/u);
  return { never, rarely };
}
