import { quote, type Problem } from '../input/problem.ts';
import { describeSource, type Stored } from '../policy/model.ts';

/** Whether two objects answer to one id on some flavor's routes. */
export function shareId(one: Stored, other: Stored): boolean {
  if (one.key === other.key || one.namespace !== other.namespace) return false;
  const [a, b] = [one.spec, other.spec];
  const flavorsMeet = a.flavor === b.flavor || a.flavor === undefined || b.flavor === undefined;
  return a.kind === b.kind && a.id === b.id && flavorsMeet;
}

export function duplicateIdWarnings(object: Stored, others: readonly Stored[]): Problem[] {
  const twin = others.find((other) => shareId(object, other));
  if (!twin) return [];
  const message = `${quote(object.spec.id)} is also the id of ${describeSource(twin)}, and both are in force`;
  return [{ path: ['id'], message, help: 'rename or delete one' }];
}
