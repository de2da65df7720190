// The package's public types. The build ships this file as `index.d.ts`, so it imports nothing and holds no code.

/**
 * Loads the policies, and then follows their changes until `close`.
 * Rejects if an option is wrong, if the policies cannot be loaded, or with the reason of `options.signal`.
 */
export declare function createAuthorizer(options?: AuthorizerOptions): Promise<Authorizer>;

/** Each question takes the body of the `/v1` route of that name, and gives its answer or rejects with an `AuthorizerError`. */
export interface Authorizer {
  readonly check: (question: CheckQuestion, options?: CallOptions) => Promise<CheckAnswer>;
  readonly filter: (question: FilterQuestion, options?: CallOptions) => Promise<FilterAnswer>;
  /** Its answer reveals policies, so do not pass it on to your users. */
  readonly explain: (question: ExplainQuestion, options?: CallOptions) => Promise<Explanation>;
  /** Stops following changes, so that the process can exit. Later questions are rejected. */
  readonly close: () => Promise<void>;
}

/** All but the last three are keys of ketogate's config file. */
export interface AuthorizerOptions {
  /** `memory` (the default), `kubernetes`, `file:DIR`, `postgres://…` or `mysql://…`. */
  readonly dsn?: string | undefined;
  /** Files and folders of manifests. */
  readonly policies?: readonly string[] | undefined;
  /** Where questions are decided. The default is `default`. */
  readonly namespace?: string | undefined;
  /** The namespace whose policies apply in all. Required with `dsn: 'kubernetes'`, and otherwise `namespace` by default. */
  readonly rootNamespace?: string | undefined;
  readonly kubernetes?: KubernetesOptions | undefined;
  readonly mapping?: MappingOptions | undefined;
  /** The namespaces that may have public policies. */
  readonly publicNamespaces?: readonly string[] | undefined;
  /** The work that one check may take, such as `20ms`. */
  readonly checkBudget?: string | undefined;
  /** Hears of invalid policies and of stores that are out of reach. Without it, nothing is logged. */
  readonly logger?: Logger | undefined;
  /** Called once for each check and each filter. If it throws or rejects, that is logged and the answer stands. */
  readonly onDecision?: ((decision: Decision) => unknown) | undefined;
  /** Gives up the first load. It has no effect once `createAuthorizer` has resolved. */
  readonly signal?: AbortSignal | undefined;
}

export interface KubernetesOptions {
  /** The namespaces to watch beside the root, or `*`. The default is `namespace`. */
  readonly namespaces?: readonly string[] | undefined;
  readonly labelSelector?: string | undefined;
  /** After how long without the cluster questions are rejected, such as `5m`. By default the last state stays in force. */
  readonly maxStaleness?: string | undefined;
}

/** The config's `mapping`. Its keys are checked by `createAuthorizer`. */
export interface MappingOptions {
  /** The sources that verify a `token` or an `apiKey`, such as `{ jwt: { issuer, audiences } }`. */
  readonly identity?: readonly (string | object)[] | undefined;
  readonly [key: string]: unknown;
}

/** A pino logger fits, and so does `console`. */
export interface Logger {
  debug(fields: object, message: string): unknown;
  info(fields: object, message: string): unknown;
  warn(fields: object, message: string): unknown;
  error(fields: object, message: string): unknown;
}

export interface CallOptions {
  /** In place of the authorizer's, like the prefix `/namespaces/{namespace}` of a route. */
  readonly namespace?: string | undefined;
}

/** A subject for which the app vouches, or a credential to verify. A missing credential is denied as `bad_token`. */
export type Caller =
  | Only<{ subject: string; groups?: readonly string[] | undefined; claims?: object | undefined }>
  | Only<{ token: string | null | undefined }>
  | Only<{ apiKey: string | null | undefined }>;

type Only<Fields> = Readonly<Fields> &
  Partial<Record<Exclude<'subject' | 'groups' | 'claims' | 'token' | 'apiKey', keyof Fields>, undefined>>;

export type CheckQuestion = Caller & {
  readonly resource: string;
  readonly action: string;
  /** What conditions and `when` read: a plain object of JSON values. */
  readonly context?: object | undefined;
};

export interface CheckAnswer {
  readonly allowed: boolean;
  /** Such as `allowed`, `no_match`, `explicit_deny`, `bad_token` or `too_costly`. */
  readonly reason: string;
  /** The same as in the `Decision`. */
  readonly id: string;
}

export type FilterQuestion = Caller & {
  /** At most 1,000. */
  readonly resources: readonly string[];
  readonly action: string;
  readonly context?: object | undefined;
  /** For an MCP server's `tools/list`: keeps a tool if some arguments could allow it. */
  readonly mcp?: boolean | undefined;
};

export interface FilterAnswer {
  /** In the given order. */
  readonly allowed: string[];
  /** False if a resource was left out because it was too costly to decide. */
  readonly complete: boolean;
  /** Only where no policy was asked, such as `bad_token`. */
  readonly reason?: string;
}

/** A check, or an HTTP request as a proxy would pass it on. */
export type ExplainQuestion = (
  | (CheckQuestion & { readonly flavor?: 'exact' | 'glob' | 'regex' | 'path' | undefined })
  | {
      readonly request: { readonly path: string; readonly method?: string; readonly [key: string]: unknown };
      readonly groups?: readonly string[] | undefined;
      readonly claims?: object | undefined;
    }
) & {
  /** The time of the check, in RFC 3339. By default it is now. */
  readonly at?: string | undefined;
  /** Up to 20 manifests. Each replaces its namesake, or is added, for this answer only. */
  readonly drafts?: readonly object[] | undefined;
};

export interface Explanation extends ExplainedVerdict {
  /** The reason as a sentence. */
  readonly message: string;
  /** Absent for a question that was refused before any policy was asked. */
  readonly check?: Readonly<Record<'namespace' | 'subject' | 'resource' | 'action', string>> | undefined;
  readonly groups?: readonly string[] | undefined;
  /** The first of the subject's `roleCount` roles. */
  readonly roles: readonly StoredObject[];
  readonly roleCount: number;
  /** The policies that came closest to giving the other answer, best first. */
  readonly nearMisses: readonly ExplainedPolicy[];
  /** What the answer would be with the dry-run policies in force, where that is another one. */
  readonly dryRun?: ExplainedVerdict | undefined;
  /** Values of the question that look like patterns, and were taken literally. */
  readonly warnings?: readonly string[] | undefined;
  /** One for each of the question's drafts. */
  readonly drafts?: readonly DraftReport[] | undefined;
  /** False if some policy was too costly to look at. The verdict is exact all the same. */
  readonly complete: boolean;
}

export interface DraftReport {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
  /** Whether it took the place of an object that is in force. */
  readonly replaces: boolean;
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export interface ExplainedVerdict {
  readonly allowed: boolean;
  readonly reason: string;
  /** Those that decided. */
  readonly policies: readonly ExplainedPolicy[];
}

export interface StoredObject {
  readonly id: string;
  readonly namespace?: string;
  /** `policies/shop.yaml:12`, or `AccessPolicy shop/web-reads-orders`. */
  readonly source?: string;
}

export interface ExplainedPolicy extends StoredObject {
  readonly effect?: 'allow' | 'deny';
  readonly errors?: readonly string[];
  readonly warnings?: readonly string[];
  /** How each part of the policy fared against the check. */
  readonly findings?: readonly {
    readonly part: string;
    readonly ok: boolean;
    readonly message: string;
    readonly help?: string | undefined;
  }[];
  /** The parts whose findings are not `ok`. */
  readonly failed?: readonly string[];
}

/** The line that a server's decision log has for the same question. It holds no token, claims or context. */
export interface Decision {
  readonly id: string;
  readonly namespace: string;
  readonly subject: string;
  readonly groups?: readonly string[] | undefined;
  /** Empty for a filter. */
  readonly resource: string;
  readonly action: string;
  /** How many resources a filter was given, and how many it kept. */
  readonly filter?: { readonly resources: number; readonly allowed: number } | undefined;
  readonly allowed: boolean;
  readonly reason: string;
  /** The cause of a refusal, such as why a token is bad. */
  readonly detail?: string | undefined;
  /** Those that decided, each as `NAMESPACE/ID`. */
  readonly policies: readonly string[];
  /** What dry-run policies would have made of it. */
  readonly dryRun?: Pick<Decision, 'allowed' | 'reason' | 'policies'> | undefined;
  readonly durationMs: number;
}

/** A question that got no answer. Treat it as a denial. */
export interface AuthorizerError extends Error {
  /** The status that `/v1` would give: 400 or 413 for a bad question, 404 for a namespace that is not held, 503 for "not now". */
  readonly code: number;
  /** `not_ready`, `busy` or `no_namespace`. */
  readonly reason?: string | undefined;
  /** For a 400, each mistake with its `field`, `message` and `help`. */
  readonly details?: readonly object[] | undefined;
}

// Without this line, a declaration file also exports what is not marked for export.
export {};
