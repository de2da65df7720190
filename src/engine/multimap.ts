const none: readonly never[] = [];

/** Lists by key. A lone value, which is the common case, is held without a list. */
export class Multimap<Value extends object, Key = string> {
  private readonly held = new Map<Key, Value | Value[]>();

  get empty(): boolean {
    return this.held.size === 0;
  }

  get(key: Key): readonly Value[] {
    // Most namespaces have no roles, and a look-up would hash the key all the same.
    const held = this.empty ? undefined : this.held.get(key);
    if (held === undefined) return none;
    return Array.isArray(held) ? held : [held];
  }

  add(key: Key, value: Value): void {
    const held = this.held.get(key);
    if (Array.isArray(held)) held.push(value);
    else this.held.set(key, held === undefined ? value : [held, value]);
  }

  /** The value must be there. */
  delete(key: Key, value: Value): void {
    const held = this.held.get(key);
    if (!Array.isArray(held)) {
      this.held.delete(key);
      return;
    }
    held.splice(held.indexOf(value), 1);
    // Every replacement holds two for a moment.
    if (held.length === 1 && held[0]) this.held.set(key, held[0]);
  }

  *values(): Generator<Value, void, void> {
    for (const key of this.held.keys()) yield* this.get(key).slice();
  }
}
