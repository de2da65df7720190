import { quote } from '../input/problem.ts';
import { subjectHeader } from './answer.ts';
import type { HttpRequest } from './http-request.ts';
import { Refusal } from './refusal.ts';

/** CGI and its heirs turn `-` into `_`. PHP does the same to `.`, and some servers to all punctuation. */
function asCgiReadsIt(name: string): string {
  return name.replace(/[^a-z\d]/g, '_');
}

/**
 * Finds names such as `x_ketogate_subject`. A proxy passes them on, since it replaces only the exact names that we set,
 * and a backend may take them for ours.
 */
export class LookalikeHeaders {
  private readonly own: ReadonlySet<string>;
  private readonly cgiNames: ReadonlySet<string>;
  private readonly lengths: ReadonlySet<number>;

  /** Takes lower-case names. */
  constructor(claimHeaders: readonly string[]) {
    const own = [subjectHeader, ...claimHeaders];
    this.own = new Set(own);
    this.cgiNames = new Set(own.map(asCgiReadsIt));
    this.lengths = new Set(own.map(({ length }) => length));
  }

  sentIn(request: HttpRequest): string[] {
    return request
      .headerNames(this.lengths)
      .filter((name) => this.lengths.has(name.length) && !this.own.has(name) && this.cgiNames.has(asCgiReadsIt(name)));
  }

  refusalOf(request: HttpRequest): Refusal | undefined {
    const [name] = this.sentIn(request);
    if (name === undefined) return undefined;
    return new Refusal('bad_request', `a backend could take the header ${quote(name)} for one that ketogate sets`);
  }
}
