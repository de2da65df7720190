import type { PolicySpec } from '../src/policy/model.ts';
import type { Question } from './workloads.ts';

// The `acl` and `mesh` rules for other libraries: one rule for each policy, with one subject and one resource.

export type Decide = (question: Question) => boolean | Promise<boolean>;

/** Neither package is a dependency, so these are the few parts of them that are called. */
interface Casbin {
  newModelFromString(text: string): { model: Map<string, Map<string, { policy: string[][] }>> };
  newEnforcer(model: unknown): Promise<{ enforceSync(...request: string[]): boolean }>;
}

interface Cedar {
  preparsePolicySet(id: string, policies: { staticPolicies: string }): { type: string };
  statefulIsAuthorized(call: object): { response?: { decision: string } };
}

const isPattern = (text: string): boolean => text.includes('*');

export async function loadCasbin(load: NodeJS.Require, policies: readonly PolicySpec[]): Promise<Decide> {
  const casbin = load('casbin') as Casbin;
  const hasPatterns = policies.some(({ resources }) => resources.some(isPattern));
  // The cheapest test comes first, and rules out nearly every rule.
  const matcher = hasPatterns
    ? 'keyMatch(r.sub, p.sub) && regexMatch(r.obj, p.obj)'
    : 'r.sub == p.sub && r.obj == p.obj';
  const model = casbin.newModelFromString(`
    [request_definition]
    r = sub, obj, act
    [policy_definition]
    p = sub, obj, act, eft
    [policy_effect]
    e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
    [matchers]
    m = ${matcher} && regexMatch(r.act, p.act)`);
  const asRegex = (glob: string): string => `^(${glob.replace(/\*+/g, (stars) => (stars === '*' ? '[^/]*' : '.*'))})$`;
  // As an adapter does it. `addPolicies` would compare each rule with all the others.
  const rules = model.model.get('p')?.get('p')?.policy ?? [];
  for (const {
    subjects: [subject = ''],
    resources: [resource = ''],
    actions,
    effect,
  } of policies) {
    rules.push([subject, hasPatterns ? asRegex(resource) : resource, asRegex(actions.join('|')), effect]);
  }
  const enforcer = await casbin.newEnforcer(model);
  return ({ subject, resource, action }) => enforcer.enforceSync(subject, resource, action);
}

export function loadCedar(load: NodeJS.Require, policies: readonly PolicySpec[]): Decide {
  const cedar = load('@cedar-policy/cedar-wasm/nodejs') as Cedar;
  const parsed = cedar.preparsePolicySet('all', { staticPolicies: policies.map(inCedar).join('\n') });
  if (parsed.type !== 'success') throw new Error(`Cedar refused the policies: ${JSON.stringify(parsed)}`);
  return ({ subject, resource, action }) => {
    const answer = cedar.statefulIsAuthorized({
      principal: { type: 'Name', id: subject },
      action: { type: 'Action', id: action },
      resource: { type: 'Name', id: resource },
      context: { principal: subject, resource },
      entities: [],
      preparsedPolicySetId: 'all',
    });
    if (!answer.response) throw new Error(`Cedar failed: ${JSON.stringify(answer)}`);
    return answer.response.decision === 'allow';
  };
}

/** A literal goes into the policy's scope, and a pattern into a condition. */
function inCedar({ subjects: [principal = ''], resources: [resource = ''], actions, effect }: PolicySpec): string {
  const conditions: string[] = [];
  const scope = (variable: string, value: string): string => {
    if (!isPattern(value)) return `${variable} == Name::"${value}"`;
    conditions.push(` when { context.${variable} like "${value.replace('**', '*')}" }`);
    return variable;
  };
  const action = actions.includes('*') ? 'action' : `action in [${actions.map((name) => `Action::"${name}"`).join()}]`;
  const head = [scope('principal', principal), action, scope('resource', resource)].join(', ');
  return `${effect === 'allow' ? 'permit' : 'forbid'} (${head})${conditions.join('')};`;
}
