const none: readonly never[] = [];

/** Lists by key. A list of one, which is the common case, takes no spare room. */
export class Multimap<Value> {
  private readonly lists = new Map<string, Value[]>();

  get empty(): boolean {
    return this.lists.size === 0;
  }

  get(key: string): readonly Value[] {
    return this.lists.get(key) ?? none;
  }

  add(key: string, value: Value): void {
    const list = this.lists.get(key);
    if (list) list.push(value);
    else this.lists.set(key, [value]);
  }

  delete(key: string, value: Value): void {
    const list = this.lists.get(key) ?? [];
    const at = list.indexOf(value);
    if (at >= 0) list.splice(at, 1);
    if (list.length === 0) this.lists.delete(key);
  }

  *values(): Generator<Value, void, void> {
    for (const list of this.lists.values()) yield* list.slice();
  }
}
