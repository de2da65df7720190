import type { PathOptions } from '../../config/mapping.ts';
import { unreadable } from '../../input/unreadable.ts';
import { parseAddress } from '../../net/address.ts';
import type { WrittenRequest } from '../../request/described-request.ts';
import { jsonAt, unlessEmpty } from '../example.ts';
import { variable, type Model } from '../goal.ts';

/** The request that a model stands for, as far as one can be written down. */
export function requestIn(
  model: Model,
  options: PathOptions,
  credentials: Record<string, string> = {},
): WrittenRequest {
  const valueOf = (...path: string[]): unknown => model.get(variable('request', ...path).name)?.value;
  const text = (...path: string[]): string | undefined => {
    const value = valueOf(...path);
    return typeof value === 'string' && value !== '' ? value : undefined;
  };
  const address = (name: string): string | undefined => (parseAddress(text(name) ?? '') ? text(name) : undefined);
  const map = (name: string): Record<string, string> =>
    jsonAt(model, variable('request', name)) as Record<string, string>;
  const headers = Object.entries(map('headers')).filter(([name]) => !name.startsWith(':'));
  const port = valueOf('port');
  return {
    method: text('method') ?? 'GET',
    path: text('headers', ':path') ?? targetOf(text('path') ?? '/', options) + queryIn(model),
    host: text('authority') ?? text('host'),
    scheme: text('scheme'),
    principal: text('principal'),
    address: address('address'),
    headers: unlessEmpty({ ...credentials, ...Object.fromEntries(headers) }),
    destination: text('destination'),
    destinationAddress: address('destinationAddress'),
    destinationPort: typeof port === 'number' ? port : undefined,
    extensions: unlessEmpty(map('extensions')),
  };
}

function escaped(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

function targetOf(path: string, { allow }: PathOptions): string {
  const slash = allow.includes('encodedSlash') ? '%2F' : '%252F';
  return path.replace(/%2F|[^\w/.~:@,;=+*!$&'()-]/gu, (part) => (part === '%2F' ? slash : escaped(part)));
}

/** A name's list and each of its places are variables of their own. */
function queryIn(model: Model): string {
  const query = new Map<string, unknown[]>();
  const parts = [...model.values()].filter(({ variable: { root, path } }) => root === 'request' && path[0] === 'query');
  for (const { variable, value } of parts.sort((a, b) => b.variable.path.length - a.variable.path.length)) {
    const [, name, index] = variable.path;
    if (name === undefined && value === unreadable) return '?%';
    const values = query.get(String(name)) ?? [];
    if (typeof index === 'number' && typeof value === 'string' && index < 100) values[index] = value;
    else if (Array.isArray(value))
      values.push(
        ...(value.length + values.length > 0 ? (value as unknown[]).filter((item) => !values.includes(item)) : ['a']),
      );
    query.set(String(name), values);
  }
  const encoded = (text: unknown): string => (typeof text === 'string' ? text.replace(/[^\w.~-]/gu, escaped) : '');
  const pairs = [...query].flatMap(([name, values]) =>
    Array.from(values, (value) => `${encoded(name)}=${encoded(value)}`),
  );
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}
