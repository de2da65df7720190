/** The fields of `request`, each with its CEL type. */
export type RequestFields = ReadonlyMap<string, string>;

export const mcpFields: RequestFields = new Map([
  ['method', 'string'],
  ['name', 'string'],
  ['arguments', 'map<string, dyn>'],
]);

/** Under each field's name: a text, an integer, a list of texts, a `LazyMap`, or `unreadable`. */
export type WhenRequest = object;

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
  /** Only a request on an MCP route has one. Its fields are like those of `request`. */
  readonly mcp?: object | undefined;
  readonly context: WhenContext;
  /** Milliseconds since 1970. */
  readonly now: number;
}
