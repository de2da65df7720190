import type { MappingConfig } from '../config/mapping.ts';
import { tokenPlacesOf } from '../config/identity-sources.ts';
import { printable } from '../input/problem.ts';
import { attributeOf, contextKeyOf } from '../policy/formula/domains.ts';
import { typeOf, type Operand } from '../policy/formula/operand.ts';

export const notShown = 'a credential, which is not shown';

const longestValue = 200;
const credentialHeaders = ['authorization', 'proxy-authorization', 'cookie', 'x-api-key'];
const headersWithQuery = [
  ':path',
  'x-original-url',
  'x-original-uri',
  'x-forwarded-uri',
  'x-envoy-original-path',
  'referer',
];

/** Whether an operand reads a place where a token or a key may be. No explanation shows those. */
export function readsCredential(operand: Operand, mapping: MappingConfig | undefined): boolean {
  const places = mapping ? tokenPlacesOf(mapping) : [];
  const attribute = attributeOf(operand)?.name;
  const name = contextKeyOf(operand)?.replace(/^[^.]*\.?/, '') ?? String(operand.path[1]);
  if (attribute === 'query') return places.some(({ query }) => query !== undefined && (query === name || name === ''));
  if (attribute !== 'headers') return false;
  if (headersWithQuery.includes(name.toLowerCase())) return places.some(({ query }) => query !== undefined);
  const headers = [...credentialHeaders, ...places.flatMap(({ header }) => header?.toLowerCase() ?? [])];
  return headers.includes(name.toLowerCase());
}

/** As it is written in a `when`. */
export function nameOf({ root, path }: Operand): string {
  const steps = path.map((step) => (/^[a-z_]\w*$/i.test(String(step)) ? `.${step}` : `[${JSON.stringify(step)}]`));
  return printable(root + steps.join(''));
}

/** A mapping is not spelt out, since the policy may read only a part of it. */
export function showValue(value: unknown): string {
  const type = typeOf(value);
  if (type === 'missing' || type === 'unreadable') return type;
  if (type === 'map') return 'a mapping';
  if (Array.isArray(value) && value.some((item) => typeof item === 'object')) return 'a list';
  const text = JSON.stringify(value);
  return printable(text.length > longestValue ? `${text.slice(0, longestValue)}…` : text);
}
