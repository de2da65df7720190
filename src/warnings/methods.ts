import { quote } from '../input/problem.ts';
import { hasGlobSyntax, type ListItem, type WarningRule } from './rule.ts';

const methods = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE', 'CONNECT']);

/** Such as `GET`, `{GET,HEAD}` or `^(PUT|POST)$`. */
export const onlyMethods = new RegExp(String.raw`^\W*(?:(?:${[...methods].join('|')})\b\W*)+$`);

export function isHttpMethod(text: string): boolean {
  return methods.has(text);
}

/** The methods in a text like `PUT, DELETE` or `(GET|HEAD)`, if it has several and nothing else. */
export function severalMethodsIn(text: string): string[] | undefined {
  const words = text.toUpperCase().match(/[^\s,;|/()[\]{}]+/g) ?? [];
  return words.length > 1 && words.every(isHttpMethod) ? words : undefined;
}

export const lowerCaseMethod: WarningRule<string> = (text) =>
  !isHttpMethod(text) &&
  isHttpMethod(text.toUpperCase()) && {
    message: 'never matches an HTTP method, which is upper-case',
    help: `write ${quote(text.toUpperCase())}`,
  };

export const severalActions: WarningRule<ListItem> = ({ text, flavor, field }) => {
  if (field !== 'actions' || (hasGlobSyntax(flavor) && text.includes('{'))) return false;
  const actions = severalMethodsIn(text) ?? (/^[\w-]+(, ?[\w-]+)+$/.test(text) && text.split(/, ?/));
  return (
    actions && {
      message: 'is one action, not several',
      help: `list each on its own: ${actions.slice(0, methods.size).map(quote).join(', ')}`,
    }
  );
};
