import type { TokenPlaceConfig } from '../../config/mapping.ts';
import { quote } from '../../input/problem.ts';
import type { HttpRequest } from '../http-request.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { Refusal } from '../refusal.ts';

export interface OfferedToken {
  readonly token: string;
  /** Sent under the DPoP scheme, so it counts only together with a proof of the sender's key. */
  readonly needsProof: boolean;
}

/** One entry of `tokenFrom`. */
export interface TokenPlace {
  /** Such as `the cookie session`. Two places with one name are the same. */
  readonly name: string;
  /** `undefined` if nothing is offered there. Of several values a backend might read any, so those are refused. */
  read(request: HttpRequest): OfferedToken | Refusal | undefined;
}

/** Gives what is offered, or `null` for something that cannot be read as one value. */
type ReadValues = (request: HttpRequest) => readonly string[] | null;

const scheme = /^(?:bearer|(dpop)) +/i;
const oneToken = /^(bearer|dpop) +[^\s,]+$/i;
/** Also finds a token behind another value of a repeated header, where a backend might still read it. */
const anyToken = /(^|[\s,])(bearer|dpop)\b/i;

const fromAuthorization: ReadValues = (request) => {
  const header = request.header('authorization');
  if (header === undefined || (header !== null && !anyToken.test(header))) return [];
  return header !== null && oneToken.test(header) ? [header] : null;
};

function fromHeader(name: string): ReadValues {
  return (request) => {
    const header = request.header(name);
    return header === null ? null : (header?.split(',') ?? []);
  };
}

function fromCookie(name: string): ReadValues {
  return (request) => {
    const header = request.header('cookie');
    if (header === null) return null;
    // Repeats of the header are joined by commas.
    return (header?.split(/[;,]/) ?? []).flatMap((pair) => {
      const at = pair.indexOf('=');
      return at >= 0 && pair.slice(0, at).trim() === name
        ? pair
            .slice(at + 1)
            .trim()
            .replace(/^"(.*)"$/, '$1')
        : [];
    });
  };
}

function fromQuery(name: string): ReadValues {
  return ({ target }) =>
    target.includes('?') ? new URLSearchParams(target.slice(target.indexOf('?'))).getAll(name) : [];
}

/** `what` names the kind of secret, for refusals. */
export function tokenPlacesOf(all: readonly TokenPlaceConfig[], what: string, problems: ConfigProblems): TokenPlace[] {
  return all.map((config, at) => tokenPlaceOf(config, what, problems.at('tokenFrom', at)));
}

function tokenPlaceOf(config: TokenPlaceConfig, what: string, problems: ConfigProblems): TokenPlace {
  const { header, cookie, query = '' } = config;
  if (Object.keys(config).length !== 1) {
    problems.add('must be one of header, cookie and query', 'give each place a list item of its own');
  }
  if (!/^[\w.-]+$/.test(header ?? cookie ?? 'any')) {
    problems.add(
      `${quote(header ?? cookie ?? '')} is not the name of a header or a cookie`,
      'write it like "x-id-token"',
    );
  }
  const name = header?.toLowerCase();
  if (name !== undefined)
    return place(`the ${name} header`, what, name === 'authorization' ? fromAuthorization : fromHeader(name));
  return cookie === undefined
    ? place(`the parameter ${query}`, what, fromQuery(query))
    : place(`the cookie ${cookie}`, what, fromCookie(cookie));
}

function place(name: string, what: string, read: ReadValues): TokenPlace {
  const ambiguous = new Refusal('bad_token', `${name} does not hold exactly one ${what}`);
  return {
    name,
    read(request) {
      const values = read(request);
      if (values === null || values.length > 1) return ambiguous;
      const [value = ''] = values;
      const [prefix = '', dpop] = scheme.exec(value) ?? [];
      // An empty cookie is what a logout leaves.
      return value === prefix ? undefined : { token: value.slice(prefix.length), needsProof: dpop !== undefined };
    },
  };
}
