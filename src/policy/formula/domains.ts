import type { PathOptions } from '../../config/mapping.ts';
import { addressKeyFor, attributes, attributeUnder, isRequestKey, type Attribute } from '../attributes.ts';
import { domainFrom, type Certainty, type Domain, type Form } from '../domain.ts';
import { contextKeyOfTarget, targetForm } from '../targets.ts';
import type { Operand } from './operand.ts';

const missing: Form = { types: ['missing'] };

/** The context key by which an operand reads a check from a proxy. */
export function contextKeyOf({ root, path: [first] }: Operand): string | undefined {
  if (first === undefined) return undefined;
  const key = String(first);
  if (root === 'target') return contextKeyOfTarget(key);
  return root === 'address' ? addressKeyFor(key) : root === 'context' ? key : undefined;
}

/** The attribute that an operand reads, or reads a part of, however it was written. */
export function attributeOf(operand: Operand): Attribute | undefined {
  if (operand.root === 'request') return attributes.find(({ name }) => name === operand.path[0]);
  return attributeUnder(contextKeyOf(operand) ?? '');
}

/** The values that an operand can have in a check from a proxy, or `undefined` where nothing is known of them. */
export function domainOf(operand: Operand, options: PathOptions, certainty: Certainty): Domain | undefined {
  const form = formOf(operand, options);
  return form && domainFrom(form, certainty);
}

function formOf(operand: Operand, options: PathOptions): Form | undefined {
  const { root, path } = operand;
  if (root === 'target') return targetForm(String(path[0]));
  const [attribute, key] = [attributeOf(operand), contextKeyOf(operand)];
  if (!attribute) return key !== undefined && !isRequestKey(key) && path.length === 1 ? missing : undefined;
  const form = attribute.form(options);
  const isMapField = root === 'request' && attribute.type?.startsWith('map');
  const [index, ...deeper] = path.slice(isMapField ? 2 : 1);
  if (isMapField && path.length === 1) return { types: ['map', 'unreadable'] };
  if (index !== undefined) return typeof index === 'number' && deeper.length === 0 ? itemOf(form) : undefined;
  if (root !== 'request') return attribute.type === 'int' ? asDigits(form) : form;
  return attribute.hasLowerCaseNames && /[A-Z]/.test(String(path[1])) ? missing : form;
}

function itemOf(list: Form): Form {
  const isAlwaysList = list.types.every((type) => type === 'strings');
  return { ...list, types: isAlwaysList ? ['string', 'missing'] : ['string', 'missing', 'unreadable'] };
}

/** Under a context key a number is text. */
function asDigits({ types }: Form): Form {
  return { types: types.map((type) => (type === 'integer' ? 'string' : type)), always: [/^(0|[1-9]\d*)$/] };
}
