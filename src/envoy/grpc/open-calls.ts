import type { EventEmitter } from 'node:events';

interface Link<Call> {
  call: Call | undefined;
  older: Link<Call> | undefined;
  newer: Link<Call> | undefined;
  looked: boolean;
}

export interface OpenCallRules<Call> {
  readonly most: number;
  /** Ends the oldest call when there is one too many. */
  readonly evict: (call: Call) => void;
  /** Is told once, within a second, of each call that is still open then. */
  readonly lingers: (call: Call) => void;
}

const lookMilliseconds = 1000;

/** The calls of all connections, oldest first. A timer for each, or a `Set`, would cost every check more than a list. */
export class OpenCalls<Call> {
  private readonly rules: OpenCallRules<Call>;
  private oldest: Link<Call> | undefined;
  private newest: Link<Call> | undefined;
  private count = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(rules: OpenCallRules<Call>) {
    this.rules = rules;
  }

  /** Keeps the call until its stream closes. */
  add(call: Call, stream: EventEmitter): void {
    const link: Link<Call> = { call, older: this.newest, newer: undefined, looked: false };
    if (this.newest) this.newest.newer = link;
    this.newest = link;
    this.oldest ??= link;
    stream.on('close', () => this.remove(link));
    this.timer ??= setTimeout(() => this.look(), lookMilliseconds).unref();
    if (++this.count <= this.rules.most) return;
    const evicted = this.remove(this.oldest);
    if (evicted !== undefined) this.rules.evict(evicted);
  }

  private remove(link: Link<Call>): Call | undefined {
    const { call, older, newer } = link;
    if (call === undefined) return undefined;
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
    // A link that has grown old would otherwise keep its younger neighbours alive.
    link.call = link.older = link.newer = undefined;
    this.count--;
    return call;
  }

  private look(): void {
    this.timer = undefined;
    for (let link = this.newest; link?.call !== undefined && !link.looked; link = link.older) {
      link.looked = true;
      this.rules.lingers(link.call);
    }
  }
}
