import { pathText } from '../../policy/domain.ts';
import type { Operand } from '../../policy/formula/operand.ts';
import { mayNameTools } from '../mcp.ts';
import type { Mention } from '../mentions.ts';
import { isHttpMethod, onlyMethods } from '../methods.ts';
import type { Reading } from '../reading.ts';
import { hasGlobSyntax } from '../rule.ts';
import { toolName } from '../url-paths.ts';
import type { Checks } from './cause.ts';
import { attributeNameOf } from './values.ts';

// A REST check may have any resource, action and context. So a domain counts only for what looks meant for a proxy.

const mostItemsAsked = 16;
const partOfPath = /\{(path|segments|\d+)\}/;
/** Such as `**` or `<.*>`. */
const withoutWords = /^\W*$/;
const hasCapitals = /(?<!%\w?)\p{Lu}/u;
const plainPath = /^(\/[a-z\d*_-][a-z\d*_.-]*)*\/?$/;

export function isFromLists({ root }: Operand): boolean {
  return root === 'resource' || root === 'action';
}

export function checksMeantBy(policy: Reading): Checks {
  const isNamed = policy.mentions.every((one) => !isFromLists(one.operand) || isMeantForProxy(policy, one));
  if (isNamed && hasListsForProxy(policy)) return 'named';
  return policy.when?.readsRequest ? 'proxied' : 'any';
}

export function isMeantForProxy(policy: Reading, { operand, constant }: Mention): boolean {
  const [name, text] = [attributeNameOf(operand), String(constant)];
  if (operand.root === 'resource' && toolName.test(text) && mayNameTools(policy.compiled)) return false;
  if (operand.root === 'resource') return policy.spec.flavor === 'path' || isResource(policy, text.replace(/^\^/, ''));
  if (operand.root === 'action') return hasListsForProxy(policy) && isAction(policy, asMethod(text));
  if (name === '' || operand.root === 'request' || hasListsForProxy(policy)) return name !== '';
  return name === 'method' ? onlyMethods.test(text.toUpperCase()) : text.includes(name === 'host' ? '.' : '/');
}

/** A quick look at an item of a list, which spares nearly all of them the search. */
export function isInDoubt(policy: Reading, field: 'resources' | 'actions', text: string): boolean {
  return (field === 'actions' ? isOddAction(policy, text) : isOddResource(policy, text)) && hasListsForProxy(policy);
}

/** `connect` is an action of MCP, and no method in the wrong case. */
function asMethod(action: string): string {
  return action === 'connect' ? action : action.toUpperCase();
}

function isOddAction(policy: Reading, text: string): boolean {
  // An app may ask about the empty action, and `suggest` then writes it.
  if (text === '' && policy.spec.effect === 'allow') return false;
  if (withoutWords.test(text)) return policy.spec.flavor === 'exact';
  const isUsual = isHttpMethod(text) || policy.templates.actions.includes(text);
  return (!isUsual || mayBeRenamed(policy)) && isAction(policy, asMethod(text));
}

function isOddResource(policy: Reading, text: string): boolean {
  const { spec, naming } = policy;
  // An allow that misses is noticed, and `suggest` writes whatever a log holds.
  if (spec.effect === 'allow') return naming.path.lowercase && hasCapitals.test(text) && isResource(policy, text);
  if (mayBeRenamed(policy)) return isResource(policy, text);
  if (plainPath.test(text) || !isResource(policy, text)) return false;
  const { never = [], rarely = [] } = pathText(naming.path, /\/\//);
  // In a glob, an escape shows that the character is meant.
  const unescaped = hasGlobSyntax(spec.flavor) ? text.replace(/\\[^\\]/g, '_') : text;
  return [...never, ...rarely, /<\^|\$>/].some((form) => form.test(unescaped));
}

export function mayBeRenamed({ spec, naming: { routes, resource, action } }: Reading): boolean {
  return spec.effect === 'deny' && (routes.length > 0 || resource !== '{path}' || action !== '{method}');
}

function hasListsForProxy(policy: Reading): boolean {
  const { flavor } = policy.spec;
  const resources = policy.spec.resources.slice(0, mostItemsAsked);
  const actions = policy.spec.actions.slice(0, mostItemsAsked);
  const hasResource = resources.some((text) => isResource(policy, text));
  // In the other flavors `delete` is an ordinary action.
  const hasAction = actions.some((text) => isAction(policy, flavor === 'path' ? asMethod(text) : text));
  return hasResource === hasAction
    ? hasResource
    : (hasResource ? actions : resources).some((text) => withoutWords.test(text));
}

function isResource({ templates }: Reading, text: string): boolean {
  if (text.includes('/') && /^[/*<]/.test(text)) return true;
  return templates.resources.some((template) => {
    const [start = ''] = template.split('{');
    return start === '' ? !template.startsWith('{path}') && !text.includes('/') : text.startsWith(start);
  });
}

function isAction({ templates }: Reading, text: string): boolean {
  const mayGive = (template: string): boolean =>
    template !== '{method}' && (partOfPath.test(template) || template.toUpperCase() === text.toUpperCase());
  return onlyMethods.test(text) || templates.actions.some(mayGive);
}
