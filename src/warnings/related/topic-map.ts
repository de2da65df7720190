/** Sets by topic. A lone value, which is the common case, is held without a set. */
export class TopicMap<Value> {
  private readonly held = new Map<string, Value | Set<Value>>();

  get(topic: string): Iterable<Value> {
    const held = this.held.get(topic);
    if (held === undefined) return [];
    return held instanceof Set ? held : [held];
  }

  add(topic: string, value: Value): void {
    const held = this.held.get(topic);
    if (held instanceof Set) held.add(value);
    else this.held.set(topic, held === undefined || held === value ? value : new Set([held, value]));
  }

  delete(topic: string, value: Value): void {
    const held = this.held.get(topic);
    const isLast = held instanceof Set ? held.delete(value) && held.size === 0 : held === value;
    if (isLast) this.held.delete(topic);
  }

  /** Removes the topic, and gives what it had. */
  take(topic: string): Iterable<Value> {
    const values = this.get(topic);
    this.held.delete(topic);
    return values;
  }
}
