import { fieldOf, noRequest, type VariableBinding } from './bindings.ts';
import { WhenFailure } from './failure.ts';
import { asBool, type Evaluate } from './macros.ts';
import { asOptional } from './optionals.ts';
import type { Implementation } from './overload.ts';
import type { Result, CelValue } from './values.ts';
import type { RequestFields } from './variables.ts';

// A program is a tree of these closures. They are made apart from the builder, so that none keeps the syntax tree alive.

/** A failure is named by the part of the expression that failed, never by a value. */
function from(source: string, result: Result): Result {
  return result instanceof WhenFailure ? new WhenFailure(`${source}: ${result.message}`) : result;
}

export function constant(value: CelValue): Evaluate {
  return () => value;
}

export function local(slot: number): Evaluate {
  return ({ locals }) => locals[slot] ?? null;
}

export function variable(binding: VariableBinding, fields: RequestFields): Evaluate {
  return ({ variables }) => binding.read(variables, fields);
}

export function requestField(source: string, name: string): Evaluate {
  return ({ variables: { request } }) => from(source, request ? fieldOf(request, name) : noRequest);
}

export function list(items: readonly Evaluate[]): (...args: Parameters<Evaluate>) => CelValue[] | WhenFailure {
  return (frame) => {
    const values: CelValue[] = [];
    for (const item of items) {
      const value = item(frame);
      if (value instanceof WhenFailure) return value;
      values.push(value);
    }
    return values;
  };
}

export function call(source: string, run: Implementation, args: readonly Evaluate[]): Evaluate {
  const evaluateArgs = list(args);
  return (frame) => {
    const values = evaluateArgs(frame);
    return values instanceof WhenFailure ? values : from(source, run(frame.budget, ...values));
  };
}

/** `||` or `&&`. A decisive answer on either side outweighs an error on the other. */
export function logical(decisive: boolean, left: Evaluate, right: Evaluate): Evaluate {
  return (frame) => {
    const first = asBool(left(frame));
    if (first === decisive) return decisive;
    const second = asBool(right(frame));
    return second !== decisive && first instanceof WhenFailure ? first : second;
  };
}

/** `optional.or(other)` or `optional.orValue(other)`. A failure is not absence, so it is never replaced. */
export function alternative(unwraps: boolean, first: Evaluate, other: Evaluate): Evaluate {
  return (frame) => {
    const optional = asOptional(first(frame));
    if (optional instanceof WhenFailure) return optional;
    if (optional.value !== undefined) return unwraps ? optional.value : optional;
    return unwraps ? other(frame) : asOptional(other(frame));
  };
}

export function conditional(test: Evaluate, ifTrue: Evaluate, ifFalse: Evaluate): Evaluate {
  return (frame) => {
    const answer = asBool(test(frame));
    if (answer instanceof WhenFailure) return answer;
    return answer ? ifTrue(frame) : ifFalse(frame);
  };
}
