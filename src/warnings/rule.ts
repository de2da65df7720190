import type { Problem } from '../input/problem.ts';
import type { Flavor, PatternField } from '../policy/model.ts';

export interface Warning extends Problem {
  /** Under another config the object may be right. */
  readonly isDueToConfig?: boolean;
  /** No request matches what it is about. */
  readonly neverMatches?: boolean;
}

/** What is wrong, and the fix. A warning without a fix is not worth reading. */
export interface Advice extends Pick<Problem, 'message'> {
  readonly help: string;
  /** In a deny, the pattern still matches all that was meant. */
  readonly missesNothing?: boolean;
}

/** Looks at something that is valid, and says if it probably does not do what its author meant. */
export type WarningRule<Input> = (input: Input) => Advice | false | undefined;

/** One item of a list. A role's members count as `exact` text. */
export interface ListItem {
  readonly text: string;
  /** The text with each `<…>` of the regex flavor emptied, so that no rule mistakes an expression for a slip. */
  readonly outside: string;
  readonly flavor: Flavor;
  readonly field: PatternField | 'members';
}

/** One warning for one place is enough, so the order of rules matters. */
export function firstAdvice<Input>(rules: readonly WarningRule<Input>[], input: Input): Advice | undefined {
  for (const rule of rules) {
    const advice = rule(input);
    if (advice) return advice;
  }
  return undefined;
}

export function isUrlPath({ field, text }: ListItem): boolean {
  return field === 'resources' && text.startsWith('/');
}

/** Whether `*`, `{a,b}` and `\c` are special. */
export function hasGlobSyntax(flavor: Flavor): boolean {
  return flavor === 'glob' || flavor === 'path';
}
