/** The paths that are allowed, or a state in which every check has to be refused. */
export type State = ReadonlySet<string> | 'unready';

export interface Counts {
  allowed: number;
  denied: number;
  /** 503s of an instance that was rightly not ready. Any other 503 is wrong. */
  refused: number;
  wrong: number;
}

const tallies = { 200: 'allowed', 403: 'denied', 503: 'refused' } as const;
const mostExamples = 10;

function statusIn(state: State, path: string) {
  if (state === 'unready') return 503;
  return state.has(path) ? 200 : 403;
}

/**
 * Knows every state that an instance may have been given, in order. An instance may lag, but never goes back: once an
 * answer has shown that it reached a state, no later request may be answered from an earlier one.
 */
export class Oracle {
  readonly counts: Counts = { allowed: 0, denied: 0, refused: 0, wrong: 0 };
  readonly examples: string[] = [];
  private readonly states: State[];
  private reached = 0;

  constructor(first: State) {
    this.states = [first];
  }

  /** Call it before the instance can learn of the state. */
  admit(state: State) {
    this.states.push(state);
  }

  /** The instance is known to hold the newest state. */
  synced() {
    this.reached = this.states.length - 1;
  }

  /** Call it as the request is sent, and give its status to what it returns. */
  asking(path: string): (status: number | string) => void {
    const oldest = this.reached;
    return (status) => {
      const possible = this.states.slice(oldest).map((state) => statusIn(state, path));
      const match = possible.findIndex((expected) => expected === status);
      if (match === -1) {
        if (this.counts.wrong++ < mostExamples) this.examples.push(`${path} got ${status}, not ${possible.join('/')}`);
        return;
      }
      this.reached = Math.max(this.reached, oldest + match);
      this.counts[tallies[possible[match]!]]++;
    };
  }
}
