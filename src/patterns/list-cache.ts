const mostLists = 256;
const mostPatterns = 4;

/**
 * Remembers a value for each short list of patterns that was seen lately. Policies repeat a few such lists, like
 * `[GET, POST]`. Sharing what is made of them saves memory and time, and keeps it in the CPU's cache.
 */
export class ListCache<Value> {
  private root = new Step<Value>();
  private size = 0;

  get(patterns: readonly string[]): Value | undefined {
    let step: Step<Value> | undefined = this.root;
    for (const pattern of patterns) if (!(step = step.next?.get(pattern))) return undefined;
    return step.value;
  }

  set(patterns: readonly string[], value: Value): void {
    if (patterns.length > mostPatterns) return;
    if (++this.size > mostLists) [this.root, this.size] = [new Step(), 1];
    let step = this.root;
    for (const pattern of patterns) {
      const next = (step.next ??= new Map<string, Step<Value>>());
      step = next.get(pattern) ?? new Step();
      next.set(pattern, step);
    }
    step.value = value;
  }
}

/** A node of a trie, so that a look-up need not join the patterns into a key. */
class Step<Value> {
  value: Value | undefined;
  next: Map<string, Step<Value>> | undefined;
}
