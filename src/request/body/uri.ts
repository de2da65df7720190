import { limits } from '../../input/limits.ts';
import { Refusal } from '../refusal.ts';
import { badBody } from './envelope.ts';

const mostLayers = 4;
const refusedParts: readonly [RegExp, string][] = [
  // The URL parser drops spaces at both ends, and some servers a `;` with what follows it.
  [/(?:^ *|[/:])\.\.?(?:[/?#;]| *$)/, 'a "." or ".." segment'],
  [/\\/, 'a backslash'],
  [/\p{Cc}/u, 'a control character'],
];

/** A resource's URI as it was sent, and then the other texts that a server may take it for. */
export function formsOfUri(uri: string): string[] | Refusal {
  if (uri === '') return badBody('the URI is empty');
  if (uri.length > limits.checkFieldLength)
    return new Refusal('too_large', `the URI has ${uri.length} characters, the limit is ${limits.checkFieldLength}`);
  const forms = new Set<string>();
  for (const start of URL.canParse(uri) ? [uri, new URL(uri).href] : [uri]) {
    for (let [form, layer] = [start, 0]; !forms.has(form); [form, layer] = [decoded(form), layer + 1]) {
      const refused = refusedParts.find(([pattern]) => pattern.test(form));
      if (refused) return badBody(`the URI holds ${refused[1]}`);
      if (layer > mostLayers) return badBody(`the URI is encoded more than ${mostLayers} times`);
      forms.add(form);
    }
  }
  return [...forms];
}

/** A bad escape stays as it is, and does not keep the good ones from being decoded. */
function decoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}
