import type { Claims } from '../../policy/claims.ts';
import type { Refusal } from '../refusal.ts';
import type { HttpRequest } from '../http-request.ts';

export interface Identity {
  readonly subject: string;
  readonly groups?: readonly string[] | undefined;
  /** Those of a verified token. */
  readonly claims?: Claims;
  /** For the backend, from the claims. */
  readonly headers?: ReadonlyMap<string, string> | undefined;
}

export type Identified = Identity | Refusal | Promise<Identity | Refusal>;

/** One entry of `mapping.identity`. Each kind is a file in `sources`. */
export interface IdentitySource {
  /** Loads what the source needs, and keeps it fresh. Rejects with an `InputError` for a bad file. */
  start?(): Promise<void>;
  stop?(): void;
  /**
   * Gives `undefined` where the request does not carry this kind of identity, so that the next source is asked.
   * `assumedClaims` stand for a verified token, in tests.
   */
  identify(request: HttpRequest, namespace: string, assumedClaims?: Claims): Identified | undefined;
  /** For a secret that an app hands over. `undefined` where it is not this source's. */
  verifyToken?(token: string, namespace: string): Identified | undefined;
  verifyKey?(key: string, namespace: string): Identified | undefined;
  /** Whether a request without an identity is asked for a token. */
  challengesIn?(namespace: string): boolean;
  /** What a 401 tells the client about where to get a token. */
  challengeParametersIn?(namespace: string): string | undefined;
}
