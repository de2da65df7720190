import { byId, valueIn } from './dom.ts';

/** Calls the /v1 routes of the server that sent the page. The token stays in its field, and is stored nowhere. */
export class Api {
  private readonly form: HTMLFormElement;
  /** What stands before `/namespaces/…` and `/v1`, which is more than `/` behind a proxy. */
  private readonly base: string;

  constructor(form: HTMLFormElement) {
    const folder = new URL('..', document.baseURI).href;
    const [, base = folder, namespace = ''] = /^(.*\/)namespaces\/([^/]+)\/$/.exec(folder) ?? [];
    this.form = form;
    this.base = base;
    (form.elements.namedItem('namespace') as HTMLInputElement).value = namespace;
  }

  /** A POST if there is a body. Rejects with a message for the user. */
  async call<Answer>(route: string, signal: AbortSignal, body?: object): Promise<Answer> {
    const namespace = valueIn(this.form, 'namespace').trim();
    const token = valueIn(this.form, 'token').trim();
    const prefix = namespace === '' ? '' : `namespaces/${encodeURIComponent(namespace)}/`;
    const response = await fetch(`${this.base}${prefix}v1/${route}`, {
      signal,
      headers: token === '' ? {} : { authorization: `Bearer ${token}` },
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    }).catch((error: unknown) => {
      throw new Error(`The server cannot be asked: ${error instanceof Error ? error.message : String(error)}`);
    });
    if (response.ok) return (await response.json()) as Answer;

    if (response.status === 401) byId('token', HTMLElement).hidden = false;
    if (response.status === 401 && token === '') throw new Error('This server needs a token. Enter it at the top.');
    const { message = response.statusText } = (await response.json().catch(() => ({}))) as { message?: string };
    throw new Error(`${response.status}: ${message}`);
  }
}
