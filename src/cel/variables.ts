import type { Unreadable } from '../input/unreadable.ts';

/** The HTTP request, as `request` shows it. */
export interface WhenRequest {
  readonly method: string;
  readonly path: string;
  readonly segments: readonly string[];
  readonly query: ReadonlyMap<string, readonly string[]> | Unreadable;
  readonly host: string | Unreadable;
  readonly authority: string;
  readonly scheme: string;
  header(name: string): string | Unreadable | undefined;
  headerNames(): readonly string[];
  readonly address: string | Unreadable;
  readonly principal: string;
  readonly destination: string;
  readonly port: number | Unreadable;
}

export interface WhenContext {
  /** A JSON value, `undefined` if the key is missing, or `unreadable`. */
  value(key: string): unknown;
  keys(): readonly string[];
}

/** Any of these may be a lazy getter: an expression reads only those that it reaches. */
export interface WhenVariables {
  readonly subject: string;
  readonly resource: string;
  readonly action: string;
  readonly roles: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
  /** A REST check has none, and reading it there is an error. */
  readonly request: WhenRequest | undefined;
  readonly context: WhenContext;
  /** Milliseconds since 1970. */
  readonly now: number;
}
