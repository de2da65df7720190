import { LazyMap } from '../cel/bindings.ts';
import type { RequestFields } from '../cel/variables.ts';
import type { PathOptions } from '../config/mapping.ts';
import { claimKeyPrefix } from './claims.ts';
import { pathText, type Form } from './domain.ts';

// What policies can know of a proxy's request. Each row has a reader of the same name in `CanonicalRequest`.

interface Row {
  /** Its keys in `conditions` and `context`. A map's ends with a dot, and is followed by a name: `header.x-env`. */
  readonly keys?: readonly string[];
  /** Its type as a field of `request` in `when`, if it is one. */
  readonly type?: string;
  readonly hasLowerCaseNames?: boolean;
  /** The values that it can have. Of a map, those of an entry. */
  readonly form: (options: PathOptions) => Form;
  readonly log?: LogField;
}

/** A line of the decision log leaves the field out where its value is the `implied` one, or else unreadable. */
interface LogField {
  readonly place: number;
  readonly sinceVersion: number;
  readonly implied?: (subject: string) => string;
}

/** Some servers read `delete` as `DELETE`, which would take it past a deny. So only this form is a method. */
export const methodForm = /^[A-Z][A-Z\d_-]*$/;

// Over gRPC, an address or a principal is whatever text the proxy sends.
const address = (): Form => ({ types: ['string', 'unreadable'], usually: [/^[\da-fA-F:.]+(%.+)?$/] });
const principal = (): Form => ({ types: ['string'], rarely: [/^[\w.-]+\/[\w./-]+$/] });

const jsonTypes = ['null', 'true', 'false', 'integer', 'fraction', 'string', 'strings', 'list', 'map'] as const;

const table = {
  method: { keys: ['method'], type: 'string', form: () => ({ types: ['string'], always: [methodForm] }) },
  path: {
    keys: ['path'],
    type: 'string',
    form: (options) => ({ types: ['string'], always: [/^\//], ...pathText(options, /\/\//) }),
  },
  segments: {
    type: 'list<string>',
    form: (options) => ({ types: ['strings'], always: [/^[^/]*$/], ...pathText(options, /^$/) }),
  },
  query: { type: 'map<string, list<string>>', form: () => ({ types: ['strings', 'missing', 'unreadable'] }) },
  host: {
    keys: ['host'],
    type: 'string',
    form: () => ({ types: ['string', 'unreadable'], always: [/^(\[[\da-f:.]+\]|[a-z\d_.-]*[a-z\d_-])$/] }),
    log: { place: 3, sinceVersion: 2 },
  },
  authority: { type: 'string', form: () => ({ types: ['string'], rarely: [/[/ ]/] }) },
  scheme: { keys: ['scheme'], type: 'string', form: () => ({ types: ['string'], usually: [/^[a-z\d+.-]*$/] }) },
  headers: {
    keys: ['header.'],
    type: 'map<string, string>',
    hasLowerCaseNames: true,
    form: () => ({ types: ['string', 'missing', 'unreadable'], rarely: [/^[ \t]|[ \t]$/] }),
  },
  address: {
    keys: ['remoteIPAddress', 'remoteIpAddress'],
    type: 'string',
    form: address,
    log: { place: 5, sinceVersion: 2 },
  },
  destinationAddress: { keys: ['destinationIPAddress'], form: address },
  principal: {
    keys: ['sourcePrincipal'],
    type: 'string',
    form: principal,
    log: { place: 1, sinceVersion: 2, implied: (subject) => subject },
  },
  destination: {
    keys: ['destinationPrincipal'],
    type: 'string',
    form: principal,
    log: { place: 2, sinceVersion: 2, implied: () => '' },
  },
  port: {
    keys: ['destinationPort'],
    type: 'int',
    form: () => ({ types: ['integer', 'unreadable'] }),
    log: { place: 4, sinceVersion: 2 },
  },
  body: { type: 'dyn', form: () => ({ types: ['unreadable', ...jsonTypes] }) },
  extensions: { keys: ['ext.'], form: () => ({ types: ['string', 'missing'] }) },
} as const satisfies Record<string, Row>;

type Table = typeof table;

export interface Attribute extends Row {
  readonly name: keyof Table;
}

/** Each is a text, an integer, a list of texts, a `LazyMap`, or `unreadable`. The body is any JSON value. */
export type RequestValues = Readonly<Record<keyof Table, unknown>>;

export type LoggedValues = {
  readonly [Name in keyof Table as Table[Name] extends { log: LogField } ? Name : never]?:
    (Table[Name] extends { type: 'int' } ? number : string) | undefined;
};

export const attributes = Object.entries(table).map(([name, row]) => ({ name, ...row }) as Attribute);

export const requestFields: RequestFields = new Map(
  attributes.flatMap(({ name, type }) => (type ? [[name, type]] : [])),
);

export const loggedAttributes = attributes
  .flatMap(({ name, type, log }) => (log ? { name: name as keyof LoggedValues, type, ...log } : []))
  .sort((one, other) => one.place - other.place);

const byKey = new Map(attributes.flatMap((attribute) => attribute.keys?.map((key) => [key, attribute]) ?? []));

/** One that ends with a dot is followed by a name. */
export const contextKeys: readonly string[] = [...byKey.keys(), claimKeyPrefix];
export const requestKeys = contextKeys.filter((key) => !key.endsWith('.'));
export const requestKeyPrefixes = contextKeys.filter((key) => key.endsWith('.'));

export function attributeUnder(key: string): Attribute | undefined {
  return byKey.get(key) ?? byKey.get(key.slice(0, key.indexOf('.') + 1));
}

/** Whether a request from a proxy may have this context key. */
export function isRequestKey(key: string): boolean {
  return attributeUnder(key) !== undefined || key.startsWith(claimKeyPrefix);
}

/** What a `CIDRCondition` reads. Policies written for Keto keep the client's address under a key of their own choosing. */
export function addressKeyFor(key: string): string {
  return isRequestKey(key) ? key : 'remoteIPAddress';
}

/** Under a context key a number is text. */
export function valueUnder(key: string, request: RequestValues): unknown {
  const attribute = attributeUnder(key);
  const value = attribute && request[attribute.name];
  if (!(value instanceof LazyMap)) return typeof value === 'number' ? String(value) : value;
  const name = key.slice(key.indexOf('.') + 1);
  return value.value(attribute?.hasLowerCaseNames ? name.toLowerCase() : name);
}

export function keysOf(request: RequestValues): string[] {
  return [...byKey].flatMap(([key, { name }]) => {
    const map = key.endsWith('.') && request[name];
    return map instanceof LazyMap ? map.keys().map((entry) => key + entry) : key;
  });
}
