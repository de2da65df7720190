import { stringify } from 'yaml';
import { describeProblem, InputError } from '../../input/problem.ts';
import { parseShape } from '../../input/shape.ts';
import { keyEntrySchema } from '../../request/identity/api-key-file.ts';
import { makeKey, sha256 } from '../../request/identity/secrets.ts';

export interface KeyFlags {
  readonly group?: string[];
  readonly expiresAt?: string;
}

export function printKey(name: string, { group, expiresAt }: KeyFlags): void {
  const key = makeKey();
  const entry = parseShape(keyEntrySchema, { name, sha256: sha256(key), groups: group, expiresAt });
  if (!entry.ok) throw new InputError(entry.problems.map(describeProblem).join('\n'));
  const line = stringify(entry.value, { collectionStyle: 'flow', lineWidth: 0 }).trim();
  console.log(`The key, which is stored nowhere and cannot be shown again:\n\n  ${key}\n`);
  console.log(`Its entry, for the list "keys" in the file of keys:\n\n  - ${line}`);
}
