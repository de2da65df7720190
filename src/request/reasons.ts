import { verdictReasons } from '../engine/decision.ts';

/** Denials for which no policy was asked. */
export const refusalReasons = [
  'not_ready',
  'bad_request',
  'too_large',
  'not_http',
  'no_namespace',
  'bad_path',
  'bad_body',
  'no_action',
  'no_destination',
  'bad_token',
  'no_identity',
  'internal_error',
] as const;

export type RefusalReason = (typeof refusalReasons)[number];

/** Every reason that an answer, a log line, a metric or a test file can have. */
export const reasons = [...verdictReasons, 'public', ...refusalReasons] as const;
export type Reason = (typeof reasons)[number];
