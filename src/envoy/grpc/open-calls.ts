import type { EventEmitter } from 'node:events';

interface Link<Call> {
  call: Call | undefined;
  older: Link<Call> | undefined;
  newer: Link<Call> | undefined;
  scanned: boolean;
}

export interface OpenCallRules<Call> {
  readonly most: number;
  /** Ends the oldest call when there is one too many. */
  readonly evict: (call: Call) => void;
  readonly scanInterval: number;
  /** A scan calls this once for each call that it finds open. */
  readonly onLingering: (call: Call) => void;
}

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
    const link: Link<Call> = { call, older: this.newest, newer: undefined, scanned: false };
    if (this.newest) this.newest.newer = link;
    this.newest = link;
    this.oldest ??= link;
    stream.on('close', () => this.remove(link));
    this.timer ??= setTimeout(() => this.scan(), this.rules.scanInterval).unref();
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
    // A link in V8's old generation would otherwise keep its younger neighbours alive.
    link.call = link.older = link.newer = undefined;
    this.count--;
    return call;
  }

  private scan(): void {
    this.timer = undefined;
    for (let link = this.newest; link?.call !== undefined && !link.scanned; link = link.older) {
      link.scanned = true;
      this.rules.onLingering(link.call);
    }
  }
}
