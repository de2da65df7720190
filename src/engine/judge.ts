import { respell } from '../policy/check.ts';
import { clausesOf, type Clause } from '../policy/formula/clauses.ts';
import { evaluate, passes, type Atom, type Lacking } from '../policy/formula/formula.ts';
import { operand, valueOf, type Operand } from '../policy/formula/operand.ts';
import type { Effect } from '../policy/model.ts';
import type { Truth } from '../policy/truth.ts';
import { isSeen, type MatchInput } from './applies.ts';
import type { PolicyEntry } from './entry.ts';
import { roleLists } from './when.ts';

// Reads a policy's formula against a check, for tools. Decisions take the compiled form in `applies.ts`.

/** A check, of which a tool may know only a part. */
export interface Facts extends MatchInput {
  /** Names the value if the tool does not know it. */
  readonly lacks?: ((operand: Operand) => string | undefined) | undefined;
}

/** Whether something applies, or else what it would take to tell. */
export type Judgement = boolean | Lacking;

const workOfAtom = 20;

/** A deny is tried on each spelling of the check. If the budget runs out, the answer means nothing. */
export function judge(policy: PolicyEntry, facts: Facts, leftOut?: Clause['part']): Judgement {
  return combine(spellingsFor(policy, facts), true, (spelt) =>
    combine(clausesOf(policy), false, (clause) => clause.part === leftOut || judgeClause(policy, clause, spelt)),
  );
}

/** The ways to write the check in which it sees this policy. */
export function spellingsFor(policy: PolicyEntry, facts: Facts): Facts[] {
  const { check } = facts;
  const others = policy.effect === 'deny' ? (check.spellings ?? []) : [];
  return [facts, ...others.map((spelling) => ({ ...facts, check: respell(check, spelling) }))].filter((each) =>
    isSeen(policy, each),
  );
}

export function judgeClause(
  policy: PolicyEntry,
  { part, formula }: Clause,
  facts: Facts,
  effect: Effect = policy.effect,
): Judgement {
  const when = part === 'when' ? policy.extras?.when : undefined;
  return combine(when ? roleLists(when, policy, facts) : [[]], effect === 'deny', (roles) =>
    evaluate(formula, effect, (atom) => judgeAtom(atom, policy, facts, roles)),
  );
}

/** For a check that is wholly known. */
export function truthOf(policy: PolicyEntry, clause: Clause, facts: Facts): Truth {
  if (judgeClause(policy, clause, facts, 'allow') === true) return true;
  return judgeClause(policy, clause, facts, 'deny') !== false && 'unknown';
}

function judgeAtom(atom: Atom, policy: PolicyEntry, facts: Facts, roles: readonly string[]): Truth | Lacking {
  const { check, membership, budget } = facts;
  const lacking = (operands: readonly Operand[]): Lacking | undefined => {
    const lacks = operands.map((each) => facts.lacks?.(each)).find(Boolean);
    return lacks === undefined ? undefined : { lacks };
  };
  if (!budget.spend(workOfAtom)) return false;
  if (atom.kind === 'opaque') return lacking(atom.reads) ?? atom.evaluate(check, roles, budget);
  if (atom.kind !== 'name') return lacking([atom.operand]) ?? passes(atom, valueOf(atom.operand, check, roles), budget);
  return (
    lacking([operand('subject')]) ??
    (membership.match(policy, budget) !== undefined || (lacking([operand('groups')]) ?? false))
  );
}

/** `or` of the judgements if `decisive` is true, and `and` if it is false. One decisive answer outweighs all that is lacking. */
function combine<Item>(items: Iterable<Item>, decisive: boolean, judgeItem: (item: Item) => Judgement): Judgement {
  let lacking: Lacking | undefined;
  for (const item of items) {
    const judgement = judgeItem(item);
    if (judgement === decisive) return decisive;
    if (typeof judgement === 'object') lacking ??= judgement;
  }
  return lacking ?? !decisive;
}
