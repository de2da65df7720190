import { valueIn } from './dom.ts';

/** The body for /v1/explain. Throws with a message for the user. */
export function questionIn(form: HTMLFormElement): object {
  const field = (name: string): string => valueIn(form, name);
  if (field('kind') === 'check') {
    return {
      subject: field('subject'),
      resource: field('resource'),
      action: field('action'),
      context: contextOf(field('context')),
    };
  }
  const filled = ['method', 'path', 'principal', 'address', 'destination'].filter((name) => field(name) !== '');
  const request = Object.fromEntries(filled.map((name) => [name, field(name)]));
  return { request: { ...request, headers: headersOf(field('headers')) } };
}

function contextOf(text: string): unknown {
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch {
    throw new Error('The context is not JSON. Write it like {"owner": "maria"}.');
  }
}

/** Repeats are joined by commas, as Envoy does. */
function headersOf(text: string): Record<string, string> {
  const headers = new Map<string, string>();
  for (const line of text.split('\n').filter((one) => one.trim() !== '')) {
    const [, name, value = ''] = /^\s*([^:\s]+):\s*(.*?)\s*$/.exec(line) ?? [];
    if (name === undefined) throw new Error(`"${line}" is not a header. Write one on each line, like "x-user: maria".`);
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier},${value}`);
  }
  return Object.fromEntries(headers);
}
