import type { Steps } from '../../pacing/steps.ts';
import { lowercaseReading } from '../../patterns/deny-readings.ts';
import { encodeName, type McpValues } from '../../policy/mcp.ts';
import type { Operation, PathSpelling } from '../mapping/router.ts';
import { Refusal } from '../refusal.ts';
import type { McpMessage } from './mcp-message.ts';
import { formsOfUri } from './uri.ts';

const noArguments = {};

/**
 * What a message asks for, in the words of the policies: one operation, or one for each URI. `plain` is what the
 * request would be without the route's `body`.
 */
export function* operationsOf(
  message: McpMessage,
  plain: Operation,
  path: string,
  lowercasesPaths: boolean,
): Steps<Operation[] | Refusal> {
  const { method, action, folder, names } = message;
  const [name = ''] = names;
  const spellings = spellingsOf(message, plain, path, lowercasesPaths);
  const operations: Operation[] = [];
  for (const each of folder === 'resources' ? names : [name]) {
    const forms = folder === 'resources' ? formsOfUri(each) : [each];
    if (forms instanceof Refusal) return forms;
    const all: PathSpelling[] = [];
    for (const form of forms) {
      const mcp: McpValues = { method, name: form, arguments: message.arguments ?? noArguments };
      for (const { path: spelt, resource, action: verb, flavor } of spellings)
        all.push({ path: spelt, resource, action: verb, flavor, mcp });
    }
    const first = all.shift() as PathSpelling;
    operations.push({ resource: first.resource, action, mcp: first.mcp, spellings: all });
    yield;
  }
  return operations;
}

/** The first is what allows see. The last are those of the plain request. */
function spellingsOf(message: McpMessage, plain: Operation, path: string, lowercasesPaths: boolean): PathSpelling[] {
  const { action, folder, names } = message;
  const [name = ''] = names;
  const suffixes = folder === 'tools' || folder === 'prompts' ? suffixesOf(folder, name) : [folder ? `/${folder}` : ''];
  const asPlain: PathSpelling[] = [
    { path, resource: plain.resource, action: plain.action },
    ...(plain.spellings ?? []),
  ];
  const spellings: PathSpelling[] = [];
  for (const { path: spelt, resource: base, flavor } of asPlain) {
    for (const suffix of suffixes) {
      const resource = (base.endsWith('/') ? base.slice(0, -1) : base) + suffix || '/';
      // A deny's pattern is lower-cased as a whole, with the name in it.
      const lower = lowercasesPaths ? lowercaseReading('exact', resource) : resource;
      spellings.push({ path: spelt, resource, action, flavor });
      if (lower !== resource) spellings.push({ path: spelt, resource: lower, action, flavor });
    }
  }
  spellings.push(...asPlain);
  return spellings;
}

/** The name as one segment. For denies also as it was sent, and with only its slashes encoded, so that `*` crosses them. */
function suffixesOf(folder: string, name: string): string[] {
  const encoded = encodeName(name);
  const forms = encoded === name ? [name] : [...new Set([encoded, name, name.replaceAll('/', '%2F')])];
  return forms.map((form) => `/${folder}/${form}`);
}
