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
  if (root === 'request') return formInField(attribute, form, path.slice(1));
  return formAt(attribute.type === 'int' ? asDigits(form) : form, path.slice(1));
}

function formInField(
  { type, keys, hasLowerCaseNames }: Attribute,
  form: Form,
  path: Operand['path'],
): Form | undefined {
  // A map that `when` cannot read has no type, but a key such as `ext.` all the same.
  if (!type?.startsWith('map') && !keys?.some((key) => key.endsWith('.'))) return formAt(form, path);
  const [name, ...rest] = path;
  if (name === undefined) return { types: ['map', 'unreadable'] };
  return formAt(hasLowerCaseNames && /[A-Z]/.test(String(name)) ? missing : form, rest);
}

/** Of the value itself, or of an item of its list. */
function formAt(form: Form, [index, ...deeper]: Operand['path']): Form | undefined {
  if (index === undefined) return form;
  if (typeof index !== 'number' || deeper.length > 0) return undefined;
  const isAlwaysList = form.types.every((type) => type === 'strings');
  return { ...form, types: isAlwaysList ? ['string', 'missing'] : ['string', 'missing', 'unreadable'] };
}

/** Under a context key a number is text. */
function asDigits({ types }: Form): Form {
  return { types: types.map((type) => (type === 'integer' ? 'string' : type)), always: [/^(0|[1-9]\d*)$/] };
}
