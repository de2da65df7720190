import type { Parsed } from '../input/problem.ts';
import type { Budget } from '../pacing/budget.ts';
import { lengthOver, limits } from '../input/limits.ts';
import { ExpressionError, tooCostly, WhenFailure } from './failure.ts';
import { asBool } from './macros.ts';
import { buildProgram, type Program } from './program.ts';
import { unwrapHelp } from './syntax.ts';
import type { RequestFields, WhenVariables } from './variables.ts';

export { WhenFailure };

export interface CompiledWhen {
  readonly text: string;
  readonly fields: RequestFields;
  /** The variables that it may read. */
  readonly reads: ReadonlySet<string>;
  /** The only roles that can matter to it, where those are known. */
  readonly rolesAsked: ReadonlySet<string> | undefined;
  evaluate(variables: WhenVariables, budget: Budget): boolean | WhenFailure;
}

// An exception's own message could hold a value from the check.
const crashed = new WhenFailure('the expression could not be evaluated');

export function run(
  { evaluate, work }: Pick<Program, 'evaluate' | 'work'>,
  variables: WhenVariables,
  budget: Budget,
): boolean | WhenFailure {
  if (!budget.spend(work)) return tooCostly;
  try {
    const result = evaluate({ variables, budget, locals: [] });
    // A step that was refused its work may have answered anything, or had its error outweighed.
    return budget.exhausted ? tooCostly : asBool(result);
  } catch {
    return crashed;
  }
}

/** Policies with the same text share a program, for as long as one of them holds it. */
const shared = new Map<string, WeakRef<CompiledWhen>>();
const unused = new FinalizationRegistry<string>((text) => {
  if (!shared.get(text)?.deref()) shared.delete(text);
});

function refused(message: string, help?: string): Parsed<never> {
  return { ok: false, problems: [{ path: ['when'], message, help }] };
}

function placeOf(text: string, offset: number): string {
  const lines = text.slice(0, offset).split('\n');
  const column = `column ${Array.from(lines.at(-1) ?? '').length + 1}`;
  return text.trimEnd().includes('\n') || lines.length > 1 ? `line ${lines.length}, ${column}` : column;
}

export function compileWhen(text: string, fields: RequestFields): Parsed<CompiledWhen> {
  const length = lengthOver(text, limits.whenLength);
  if (length !== undefined) return refused(`has ${length} characters, the limit is ${limits.whenLength}`);
  if (text.trim() === '') return refused('is empty', 'write an expression, or remove the field');
  const known = shared.get(text)?.deref();
  if (known?.fields === fields) return { ok: true, value: known };
  try {
    const program = buildProgram(text, fields);
    if (program.type !== 'bool' && program.type !== 'dyn') {
      const help = program.type.startsWith('optional') ? unwrapHelp : 'it must be true or false';
      throw new ExpressionError(0, `the result has type ${program.type}`, help);
    }
    const { reads, rolesAsked } = program;
    const value: CompiledWhen = { text, fields, reads, rolesAsked, evaluate: run.bind(undefined, program) };
    shared.set(text, new WeakRef(value));
    unused.register(value, text);
    return { ok: true, value };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return refused(`${placeOf(text, error.offset)}: ${error.message}`, error.help);
  }
}
