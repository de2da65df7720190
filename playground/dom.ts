type Child = Node | string | false | undefined;

/** Shows control and direction characters as escapes, so that a user's text cannot disguise what stands beside it. */
function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Makes `tag.class.class`. A string always becomes a text node: this page never parses HTML. */
export function element(selector: string, ...children: Child[]): HTMLElement {
  const [tag = 'div', ...classes] = selector.split('.');
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const child of children) if (child) made.append(typeof child === 'string' ? visible(child) : child);
  return made;
}

export function byId<Found extends HTMLElement>(id: string, type: new () => Found): Found {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

export function valueIn(form: HTMLFormElement, name: string): string {
  const value = new FormData(form).get(name);
  return typeof value === 'string' ? value : '';
}

export function onSubmit(form: HTMLFormElement, act: () => void): void {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    act();
  });
}

/** Fills one place from the server. A new load drops the one under way, so a slow answer never replaces a newer one. */
export class Outlet {
  private readonly place: HTMLElement;
  private latest = new AbortController();

  constructor(place: HTMLElement) {
    this.place = place;
  }

  async load(content: (signal: AbortSignal) => Promise<Node[]>): Promise<void> {
    this.latest.abort();
    const { signal } = (this.latest = new AbortController());
    this.place.ariaBusy = 'true';
    const nodes = await content(signal).catch((error: unknown) => [
      element('p.fault', error instanceof Error ? error.message : String(error)),
    ]);
    if (signal.aborted) return;
    this.place.replaceChildren(...nodes);
    this.place.ariaBusy = 'false';
  }
}
