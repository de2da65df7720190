import type { Writable } from 'node:stream';

const gatherMilliseconds = 10;
const mostGathered = 64 * 1024;
/** Decisions give way first, so that a flood of them cannot crowd out an error. */
const mostWaiting = { decisions: 1024 * 1024, others: 2 * 1024 * 1024 };

/** Takes log lines without ever waiting. Those that a blocked or broken reader leaves no room for are counted. */
export class LogOutput {
  dropped = 0;
  private readonly stream: Writable;
  private gathered = '';
  private gatheredLines = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(stream: Writable) {
    this.stream = stream;
    // A closed pipe or a full disk must not end the process. Each failed write is counted where it was made.
    stream.on('error', () => undefined);
  }

  /** Counts a line as dropped if there is no room, which spares its caller the formatting. */
  admits(kind: keyof typeof mostWaiting): boolean {
    const room = this.stream.writableLength < mostWaiting[kind];
    if (!room) this.dropped++;
    return room;
  }

  write(line: string): void {
    if (!this.admits('others')) return;
    this.gathered += line;
    this.gatheredLines++;
    if (this.gathered.length >= mostGathered) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), gatherMilliseconds);
  }

  flush(): void {
    const { gathered, gatheredLines } = this;
    clearTimeout(this.timer);
    [this.gathered, this.gatheredLines, this.timer] = ['', 0, undefined];
    if (gatheredLines === 0) return;
    this.stream.write(gathered, (error) => {
      if (error) this.dropped += gatheredLines;
    });
  }
}
