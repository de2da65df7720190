interface Output {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

const quietMilliseconds = 1000;
const millisecondsBetween = { terminal: 100, log: 5000 };

/** Says how far long work is: on one line of a terminal, else on a line now and then. Short work stays silent. */
export class Progress {
  private readonly total: number;
  private readonly verb: string;
  private readonly noun: string;
  private readonly output: Output;
  private done = 0;
  private shown = false;
  private due = performance.now() + quietMilliseconds;

  constructor(verb: string, total: number, noun: string, output: Output) {
    this.total = total;
    this.verb = verb;
    this.noun = noun;
    this.output = output;
  }

  get text(): string {
    return `${this.verb} ${this.done} of ${this.total} ${this.noun}`;
  }

  advance(): void {
    this.done++;
    const isDue = this.done === this.total ? this.shown : performance.now() >= this.due;
    if (!isDue) return;
    const { isTTY } = this.output;
    this.output.write(isTTY ? `\r${this.text}` : `${this.text}\n`);
    this.shown = true;
    this.due = performance.now() + millisecondsBetween[isTTY ? 'terminal' : 'log'];
  }

  end(): void {
    if (this.shown && this.output.isTTY) this.output.write('\n');
  }
}
