import { Multimap } from './multimap.ts';

/** Unknown to the author of a policy, who could otherwise choose ids that all hash alike. */
const seed = (Math.random() * 2 ** 32) | 0;

function hashOf(key: string): number {
  let hash = seed;
  for (let at = 0; at < key.length; at++) {
    hash = Math.imul(hash ^ key.charCodeAt(at), 0x2c1b3c6d);
    hash ^= hash >>> 15;
  }
  // V8 keeps 31 bits unboxed on every platform.
  return hash >> 1;
}

/** Values by a key that each can tell. It keeps the key's hash, so that 100,000 values need no strings beside them. */
export class HashedMultimap<Value extends object> {
  private readonly byHash = new Multimap<Value, number>();
  private readonly keyOf: (value: Value) => string;

  constructor(keyOf: (value: Value) => string) {
    this.keyOf = keyOf;
  }

  get empty(): boolean {
    return this.byHash.empty;
  }

  get(key: string): Value[] {
    return this.byHash.get(hashOf(key)).filter((value) => this.keyOf(value) === key);
  }

  add(value: Value): void {
    this.byHash.add(hashOf(this.keyOf(value)), value);
  }

  /** The value must be there. */
  delete(value: Value): void {
    this.byHash.delete(hashOf(this.keyOf(value)), value);
  }

  values(): Generator<Value, void, void> {
    return this.byHash.values();
  }
}
