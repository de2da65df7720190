import { parseRange } from '../../net/address.ts';
import { claimKeyPrefix } from '../claims.ts';
import { neverJudged, type CompiledCondition } from '../conditions.ts';
import type { PolicySpec } from '../model.ts';
import { parseGlob } from '../../patterns/glob.ts';
import type { Matcher } from '../../patterns/list.ts';
import { parseSearch } from '../../patterns/regex.ts';
import { isHostForgeable, targetPatterns } from '../targets.ts';
import { and, isOfType, not, or, unknownIf, type Formula } from './formula.ts';
import { operand, type Operand } from './operand.ts';

const spiffeScheme = parseGlob('[sS][pP][iI][fF][fF][eE]:**');
const isInMesh = or(isOfType(operand('flag', 'viaWaypoint'), 'true'), {
  kind: 'text',
  operand: operand('context', 'destinationPrincipal'),
  language: spiffeScheme,
});

export function targetFormula(spec: PolicySpec, name: string): Formula {
  const value = operand('target', name);
  const matched: Formula = { kind: 'text', operand: value, language: targetPatterns(spec, name) };
  const isForged = name === 'hosts' && isHostForgeable(spec) && and(isInMesh, isOfType(value, 'string'));
  return unknownIf(or(isOfType(value, 'unreadable'), isForged), and(matched, not(isForged)));
}

export function conditionFormula({ condition, test }: CompiledCondition): Formula {
  if (test === neverJudged) return 'unknown';
  const { key, type, options } = condition;
  const value = operand('context', key);
  const isClaim = key.startsWith(claimKeyPrefix) && isOfType(operand('flag', 'hasClaims'), 'true');
  switch (type) {
    case 'CIDRCondition': {
      const address = { kind: 'address', operand: operand('address', key) } as const;
      const isMalformed = not(or(isOfType(address.operand, 'missing'), address));
      return unknownIf(isMalformed, { ...address, range: parseRange(String(options.cidr)) });
    }
    case 'StringEqualCondition':
      return textCondition(value, String(options.equals), isClaim, isClaim);
    case 'StringMatchCondition':
      return textCondition(value, parseSearch(String(options.matches)), isClaim, true);
    case 'BooleanCondition': {
      const is = (word: 'true' | 'false'): Formula =>
        or(isOfType(value, word), and(isClaim, { kind: 'text', operand: value, language: word }));
      const isMalformed = and(isClaim, not(or(isOfType(value, 'missing'), is('true'), is('false'))));
      return unknownIf(or(isOfType(value, 'unreadable'), isMalformed), is(options.value ? 'true' : 'false'));
    }
    default:
      return {
        kind: 'opaque',
        text: `the ${type} on ${key}`,
        key: JSON.stringify([type, type === 'ResourceContainsCondition' ? options : key]),
        reads: readsOf(type, value),
        constants: Object.values(options).filter((option) => typeof option === 'string'),
        evaluate: (check, _, budget) => test(check, budget),
      };
  }
}

/** A claim may also be a list of texts. `isStrict` says that a value of any other type cannot be judged. */
function textCondition(value: Operand, language: Matcher, isClaim: Formula, isStrict: Formula): Formula {
  const hasOtherType = not(or(isOfType(value, 'missing', 'string'), and(isClaim, isOfType(value, 'strings'))));
  return unknownIf(
    or(isOfType(value, 'unreadable'), and(isStrict, hasOtherType)),
    or({ kind: 'text', operand: value, language }, and(isClaim, { kind: 'item', operand: value, language })),
  );
}

function readsOf(type: string, value: Operand): Operand[] {
  if (type === 'ResourceContainsCondition') return [operand('resource')];
  return type === 'EqualsSubjectCondition' ? [value, operand('subject')] : [value];
}
