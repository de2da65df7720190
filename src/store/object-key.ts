import { quote } from '../input/problem.ts';
import { describeSource, type Stored } from '../policy/model.ts';
import { idOf } from '../policy/packed.ts';
import { StoreError, type ObjectKey } from './contract.ts';

export function keyText({ namespace, kind, flavor, id }: ObjectKey): string {
  return `${namespace}/${kind}/${flavor ?? ''}/${id}`;
}

export function isAt({ namespace, kind, flavor, id }: ObjectKey, object: Stored): boolean {
  if (idOf(object) !== id || object.namespace !== namespace) return false;
  return object.spec.kind === kind && object.spec.flavor === flavor;
}

/** The object that a write replaces. A duplicate is a conflict: changing one copy would leave the other in force. */
export function onlyObjectAt(objectKey: ObjectKey, objects: readonly Stored[]): Stored | undefined {
  const found = objects.filter((object) => isAt(objectKey, object));
  if (found.length <= 1) return found[0];
  const places = found.map(describeSource).join(' and ');
  throw new StoreError('conflict', `${quote(objectKey.id)} is stored in ${places}; remove all but one`);
}
