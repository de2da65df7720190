import { Budget } from '../../pacing/budget.ts';
import { anything } from '../../patterns/terms.ts';
import { and, not, or } from '../../policy/formula/formula.ts';
import { free, isIn, keyOfTest, literal, type Goal, type ValueTest, type Variable } from '../goal.ts';
import { look, ofTerms, seenThrough, type View } from '../languages.ts';
import { meets } from '../values.ts';

/** Where the value of an operand comes from, on one way in. */
export interface Place {
  /** Places with the same name have the same value. */
  readonly name: string;
  test(test: ValueTest): Goal;
  /** Gives `undefined` where it cannot tell. */
  read(valueOf: (variable: Variable) => unknown): { readonly value: unknown } | undefined;
}

const anyText = ofTerms(anything);

export function constant(value: unknown): Place {
  return {
    name: `=${typeof value === 'symbol' || value === undefined ? String(value) : JSON.stringify(value)}`,
    test: (test) => meets(value, { test, wanted: true }, new Budget(Infinity)),
    read: () => ({ value }),
  };
}

export function at(variable: Variable): Place {
  return {
    name: variable.name,
    test: (test) => literal(variable, test),
    read: (valueOf) => ({ value: valueOf(variable) }),
  };
}

/** A variable that is always text, as seen through some views. Where a view gives nothing, the value is missing. */
export function through(variable: Variable, views: readonly View[]): Place {
  if (views.length === 0) return at(variable);
  const name = variable.name + views.map((view) => view.name).join();
  const isSeenIn = (language: typeof anyText): Goal =>
    isIn(
      variable,
      views.reduceRight((inner, view) => seenThrough(view, inner), language),
    );
  return {
    name,
    test(test) {
      if (test.kind === 'text') return isSeenIn(test.language);
      if (test.kind === 'address') return free(name + keyOfTest(test));
      if (test.kind !== 'type') return false;
      const exists = isSeenIn(anyText);
      return or(and(test.types.includes('string'), exists), and(test.types.includes('missing'), not(exists)));
    },
    read(valueOf) {
      const seen = (text: unknown, view: View): unknown => (typeof text === 'string' ? look(view, text) : undefined);
      return { value: views.reduce(seen, valueOf(variable)) };
    },
  };
}

/** A value that is made of others. It is text where `isText` holds, missing where `isMissing` does, and else unreadable. */
export function derivedText(name: string, isText: Goal, isMissing: Goal, text: Place['test']): Place {
  return {
    name,
    test(test) {
      if (test.kind !== 'type') return and(isText, text(test));
      const { types } = test;
      const isUnreadable = and(not(isText), not(isMissing));
      return or(
        and(types.includes('string'), isText),
        and(types.includes('missing'), isMissing),
        and(types.includes('unreadable'), isUnreadable),
      );
    },
    read: () => undefined,
  };
}
