import type { Explanation } from '../../inspect/answers.ts';

export interface Failure {
  /** Expected against actual, in one line. */
  readonly message: string;
  readonly hints: readonly string[];
  /** For a broken guardrail: the `ketogate check` that shows it. */
  readonly command?: string;
  readonly explanation?: Explanation;
}

/** Of one case of a test file. */
export interface Result {
  readonly failure?: Failure;
  /** What is worth knowing of a case that passed. */
  readonly remark?: string | undefined;
}
