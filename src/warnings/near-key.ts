import { distance } from 'fastest-levenshtein';
import { isRequestKey, requestKeys } from '../policy/attributes.ts';

const longestKey = 256;
/** Longer keys than this are far from every ordinary word. */
const longestShortKey = 6;

/** What other proxies and policy languages call the same things. */
const namedKeys: readonly [prefix: string, written: RegExp][] = [
  ['header.', /^(?:(?:request|req|http)\.)?(?:headers?|heder|haeder|heaer|headr|hedaer)[.:[](.+?)\]?$/i],
  ['claim.', /^(?:(?:request\.auth|auth|jwt)\.)?(?:claims?|cliam|clam|calim|jwt)[.:[](.+?)\]?$/i],
  ['ext.', /^(?:exts?|(?:context_?)?extensions?)\.(.+)$/i],
];
const istioKeys: ReadonlyMap<string, string> = new Map([
  ['source.ip', 'remoteIPAddress'],
  ['remote.ip', 'remoteIPAddress'],
  ['destination.ip', 'destinationIPAddress'],
]);

/**
 * The key of a proxy's request that `key` was probably meant to be. An application may choose any key of its own, so
 * `post` or `schema` counts as a slip only where `isHttp` says that the policy is about HTTP requests.
 */
export function nearRequestKey(key: string, isHttp: boolean): string | undefined {
  if (isRequestKey(key) || key.length > longestKey) return undefined;
  const trimmed = key.trim();
  if (isRequestKey(trimmed)) return trimmed;
  for (const [prefix, written] of namedKeys) {
    const name = written.exec(trimmed)?.[1];
    if (name !== undefined) return prefix + name;
  }
  if (isHttp && /^(x-[\w-]+|user-agent|content-type)$/i.test(trimmed)) return `header.${trimmed.toLowerCase()}`;
  const word = trimmed.toLowerCase().replace(/^(request|req|http)\.|[\s._:-]/g, '');
  const closest = requestKeys.reduce((best, known) => (apart(word, known) < apart(word, best) ? known : best));
  return istioKeys.get(trimmed) ?? (isSlip(word, closest.toLowerCase(), isHttp) ? closest : undefined);
}

function apart(word: string, known: string): number {
  return distance(word, known.toLowerCase());
}

function isSlip(word: string, known: string, isHttp: boolean): boolean {
  const edits = distance(word, known);
  if (known.length > longestShortKey) return edits <= 2;
  if (edits === 0) return true;
  const isSwap = edits === 2 && word.split('').sort().join('') === known.split('').sort().join('');
  return (isHttp || known === 'method') && word[0] === known[0] && (edits === 1 || isSwap);
}
