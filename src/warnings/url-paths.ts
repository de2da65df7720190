import { quote } from '../input/problem.ts';
import type { Flavor } from '../policy/model.ts';
import type { ListItem, WarningRule } from './rule.ts';

export type PathText = Pick<ListItem, 'text' | 'outside' | 'flavor'>;

const escapes = /(?:%[\da-f]{2})+/gi;
const placeholder = /(?<=\/)(?::[a-z_]\w*|\{[a-z_][\w-]*\})(?=[/.:]|$)/i;
const anySegment: Record<Flavor, string> = {
  path: 'write "*" for any segment',
  regex: 'write "<[^/]+>" for any segment',
  glob: 'use the path flavor, and write "*" for any segment',
  exact: 'use the path flavor, and write "*" for any segment',
};

function asLiteral(text: string, flavor: Flavor): string {
  if (flavor === 'regex') return text.replace(/[<>*]/g, (sign) => `<\\x${sign.charCodeAt(0).toString(16)}>`);
  if (flavor === 'exact') return text;
  return text.replace(flavor === 'glob' ? /[*?[{\\]/g : /[*?#{\\]/g, '\\$&');
}

/** The pattern as requests are matched: decoded once, with `slash` for an encoded slash. */
function plainSpelling({ text, flavor }: PathText, slash: string): string {
  const decode = (run: string): string => asLiteral(Buffer.from(run.replaceAll('%', ''), 'hex').toString(), flavor);
  return text
    .split(/%2f/i)
    .map((piece) => piece.replace(escapes, decode))
    .join(slash);
}

/** The end of a resource that may name an MCP tool or prompt. */
export const toolName = /(?<=\/(?:tools|prompts)\/)[^/]*$/;

/** Leaves out the escapes that such a name has: those in upper case, of all but `A-Za-z0-9_.-`. */
export function withoutNameEscapes(pattern: string): string {
  const isOfName = (hex: string): boolean => !/[\w.-]/.test(String.fromCharCode(parseInt(hex, 16)));
  return pattern.replace(toolName, (name) =>
    name.replace(/%([\dA-F]{2})/g, (escape, hex: string) => (isOfName(hex) ? '_' : escape)),
  );
}

/** A deny holds for both spellings and an allow for neither, so the message fits both. `%2F` is how a slash arrives. */
const percentEscape: WarningRule<PathText> = (path) => {
  if (!/%(?!2F)[\da-fA-F]{2}/.test(path.outside)) return false;
  const [plain, withSlashKept] = [plainSpelling(path, '/'), plainSpelling(path, '%2F')];
  const other = plain === withSlashKept ? '' : `, or ${quote(withSlashKept)} for the encoded slash of path.allow`;
  return {
    message: 'has a percent-escape, but a request is decoded first',
    help: `write ${quote(plain)}${other}`,
    missesNothing: true,
  };
};

const queryOrFragment: WarningRule<PathText> = ({ text, outside, flavor }) => {
  // In a glob, `?` is also a wildcard.
  const start = (flavor === 'glob' ? /(?<!\\)\?[\w.-]+=/ : /(?<!\\)(?:\?|#\w)/).exec(outside)?.[0];
  if (start === undefined) return false;
  const part = start.startsWith('#') ? 'fragment' : 'query';
  const help = text === outside ? `write ${quote(text.slice(0, text.indexOf(start)))}` : `remove the ${part}`;
  return { message: `has a ${part}, but a request's path is matched without it`, help };
};

/** For text that starts with `/`. */
export const urlPathRules: readonly WarningRule<PathText>[] = [
  queryOrFragment,
  percentEscape,
  ({ outside, flavor }) => {
    const name = placeholder.exec(outside)?.[0];
    // The path flavor refuses `{id}`, so there the braces can only be an escaped text.
    if (name === undefined || (flavor === 'path' && name.startsWith('{'))) return false;
    return { message: `has the placeholder ${quote(name)}, which is no wildcard`, help: anySegment[flavor] };
  },
  ({ outside }) =>
    /\/\.\.?(\/|$)/.test(outside) && {
      message: 'has a "." or ".." segment, which no request that is let in has',
      help: 'write the path that it leads to',
    },
  ({ outside }) =>
    /(,\s|\s?\|\s?)\//.test(outside) && { message: 'is one path, not several', help: 'list each on its own' },
];
