import * as z from 'zod';
import { isMapping } from '../../input/shape.ts';
import { limits } from '../../input/limits.ts';
import { flavors, type Kind, type PolicySpec, type RoleSpec, type Spec } from '../../policy/model.ts';
import { policySchema, roleSchema } from '../../policy/schema.ts';
import { parseConditions } from '../../policy/spec.ts';

/** Invalid in every flavor, so in a deny it matches everything. */
const brokenList = ['unreadable'.padEnd(limits.patternLength + 1, '.')];

/**
 * What is enforced of a spec that has a field of a later release, or the wrong shape. Stored with its `shapeErrors`,
 * an allow grants nothing and a role counts for denies only. A deny keeps each part that can be read.
 */
export function failClosed(kind: Kind, name: string, spec: unknown): Spec[] {
  const written = isMapping(spec) ? spec : {};
  return kind === 'AccessPolicy' ? policiesFor(name, written) : roleFor(name, written);
}

/** Each field narrows a policy, so leaving an unreadable one out can only widen a deny. */
function readableFields<Schema extends z.ZodObject>(
  schema: Schema,
  written: Record<string, unknown>,
): Partial<z.output<Schema>> {
  const fields = Object.entries<z.ZodType>(schema.shape).map(([name, field]) => {
    const value = written[name];
    const inner = field instanceof z.ZodOptional ? field.unwrap() : field;
    const readable = inner instanceof z.ZodObject && isMapping(value) ? readableFields(inner, value) : value;
    return [name, field.safeParse(readable).data] as const;
  });
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined)) as Partial<z.output<Schema>>;
}

function policiesFor(name: string, written: Record<string, unknown>): PolicySpec[] {
  const fields = readableFields(policySchema, written);
  const patterns = (list: string[] | undefined): string[] => (fields.flavor && list) ?? brokenList;
  const conditions = Object.entries(fields.conditions ?? {}).flatMap(([key, condition]) => {
    const parsed = parseConditions({ [key]: condition }, []);
    return parsed.ok ? parsed.value : [];
  });
  return (fields.flavor ? [fields.flavor] : flavors).map((flavor) => ({
    kind: 'AccessPolicy',
    id: name,
    description: '',
    effect: 'deny',
    dryRun: false,
    ...fields,
    flavor,
    subjects: patterns(fields.subjects),
    resources: patterns(fields.resources),
    actions: patterns(fields.actions),
    conditions,
  }));
}

/** Without its id or its members there is no telling which denies hold for whom, so all that it may mean are denied. */
function roleFor(name: string, written: Record<string, unknown>): Spec[] {
  const fields = readableFields(roleSchema, written);
  const lockOutId = `malformed-role-${name}`;
  const denies = policiesFor(name, { id: lockOutId });
  if (!fields.members) return denies;
  const role: RoleSpec = { kind: 'AccessRole', id: name, description: '', ...fields, members: fields.members };
  if (fields.id === written.id) return [role];
  return [{ ...role, id: lockOutId, flavor: undefined }, ...denies.map((deny) => ({ ...deny, subjects: [lockOutId] }))];
}

/** Says in an object's status what is enforced of it. */
export function describeEnforcement(specs: readonly Spec[]): string {
  const [first] = specs;
  if (first?.kind === 'AccessRole') {
    return specs.length > 1 ? 'its members are denied everything' : 'this role counts for denies only';
  }
  return first?.effect === 'allow'
    ? 'this allow grants nothing'
    : 'enforced as a deny, with the parts that can be read';
}
