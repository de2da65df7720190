import type { PathOptions } from '../config/mapping.ts';
import { claimKeyPrefix } from './claims.ts';
import { pathText, type Form } from './domain.ts';

/** One thing that policies can know of a proxy's request. */
export interface Attribute {
  readonly name: string;
  /** Its keys in `conditions` and `context`. One that ends with a dot is followed by a name, as in `header.x-env`. */
  readonly keys: readonly string[];
  /** Its type as a field of `request` in `when`, if it is one. */
  readonly type?: string;
  /** The values that it can have. Of a map, those of an entry. */
  readonly form: (options: PathOptions) => Form;
}

/** Some servers read `delete` as `DELETE`, which would take it past a deny. So only this form is a method. */
export const methodForm = /^[A-Z][A-Z\d_-]*$/;

// Over gRPC, an address or a principal is whatever text the proxy sends.
const address = (): Form => ({ types: ['string', 'unreadable'], usually: [/^[\da-fA-F:.]+(%.+)?$/] });
const principal = (): Form => ({ types: ['string'], rarely: [/^[\w.-]+\/[\w./-]+$/] });

export const attributes: readonly Attribute[] = [
  {
    name: 'method',
    keys: ['method'],
    type: 'string',
    form: () => ({ types: ['string'], always: [methodForm] }),
  },
  {
    name: 'path',
    keys: ['path'],
    type: 'string',
    form: (options) => ({ types: ['string'], always: [/^\//], ...pathText(options, /\/\//) }),
  },
  {
    name: 'segments',
    keys: [],
    type: 'list<string>',
    form: (options) => ({ types: ['strings'], always: [/^[^/]*$/], ...pathText(options, /^$/) }),
  },
  {
    name: 'query',
    keys: [],
    type: 'map<string, list<string>>',
    form: () => ({ types: ['strings', 'missing', 'unreadable'] }),
  },
  {
    name: 'host',
    keys: ['host'],
    type: 'string',
    form: () => ({ types: ['string', 'unreadable'], always: [/^(\[[\da-f:.]+\]|[a-z\d_.-]*[a-z\d_-])$/] }),
  },
  {
    name: 'authority',
    keys: [],
    type: 'string',
    form: () => ({ types: ['string'], rarely: [/[/ ]/] }),
  },
  {
    name: 'scheme',
    keys: ['scheme'],
    type: 'string',
    form: () => ({ types: ['string'], usually: [/^[a-z\d+.-]*$/] }),
  },
  {
    name: 'headers',
    keys: ['header.'],
    type: 'map<string, string>',
    form: () => ({ types: ['string', 'missing', 'unreadable'], rarely: [/^[ \t]|[ \t]$/] }),
  },
  { name: 'address', keys: ['remoteIPAddress', 'remoteIpAddress'], type: 'string', form: address },
  { name: 'destinationAddress', keys: ['destinationIPAddress'], form: address },
  { name: 'principal', keys: ['sourcePrincipal'], type: 'string', form: principal },
  { name: 'destination', keys: ['destinationPrincipal'], type: 'string', form: principal },
  {
    name: 'port',
    keys: ['destinationPort'],
    type: 'int',
    form: () => ({ types: ['integer', 'unreadable'] }),
  },
  { name: 'extensions', keys: ['ext.'], form: () => ({ types: ['string', 'missing'] }) },
];

const byKey = new Map(attributes.flatMap((attribute) => attribute.keys.map((key) => [key, attribute])));

export const requestKeys: readonly string[] = [...byKey.keys()].filter((key) => !key.endsWith('.'));
export const requestKeyPrefixes: readonly string[] = [...byKey.keys(), claimKeyPrefix].filter((key) =>
  key.endsWith('.'),
);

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
