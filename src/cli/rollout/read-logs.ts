import { createReadStream } from 'node:fs';
import { codeOf, FileError, problemsOf, textError } from '../../input/file-problem.ts';
import { counted, InputError, messageOf, quote } from '../../input/problem.ts';
import { notDecision, type LoggedDecision } from '../../rollout/log/decision.ts';
import { LogReader } from '../../rollout/log/reader.ts';
import { Tally } from '../../rollout/log/tally.ts';
import { readText } from '../../rollout/log/text.ts';

interface ProgressOutput {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

export interface LogsRead {
  readonly tally: Tally;
  /** One for each log that has no decision, or some that cannot be read. */
  readonly gaps: readonly string[];
}

const millisecondsBetweenUpdates = 200;
const clearLine = '\r\u001b[K';

/**
 * Streams the decisions of these logs, where `-` is standard input, to `use`, which may give a cause for skipping one.
 * Rejects if a log cannot be opened, or none holds a decision.
 */
export async function readLogs(
  files: readonly string[],
  use: (line: LoggedDecision) => string | undefined,
  progress: ProgressOutput = process.stderr,
): Promise<LogsRead> {
  const tally = new Tally();
  let due = performance.now() + millisecondsBetweenUpdates;
  const showProgress = (): void => {
    if (!progress.isTTY || performance.now() < due) return;
    progress.write(`${clearLine}read ${tally.lines} lines`);
    due = performance.now() + millisecondsBetweenUpdates;
  };
  const logs: LogFile[] = [];
  try {
    for (const name of files) {
      const log = new LogFile(name);
      await log.read(use, tally, showProgress);
      logs.push(log);
    }
  } finally {
    if (progress.isTTY) progress.write(clearLine);
  }
  if (logs.some(({ decisions }) => decisions > 0)) return { tally, gaps: logs.flatMap((log) => log.gap() ?? []) };
  const help = 'pass what "ketogate serve" logs, with log.decisions set to "denied" or "all"';
  throw new InputError(`no decision is in ${files.map(quote).join(' or ')}: ${tally.describe()}; ${help}`);
}

class LogFile {
  decisions = 0;
  private readonly isStdin: boolean;
  private readonly name: string;
  private unread = 0;
  private firstUnread = '';

  constructor(name: string) {
    this.isStdin = name === '-';
    this.name = this.isStdin ? 'stdin' : name;
  }

  async read(use: (line: LoggedDecision) => string | undefined, tally: Tally, onProgress: () => void): Promise<void> {
    const reader = new LogReader((entry, line) => {
      tally.lines++;
      if (typeof entry !== 'string') this.decisions++;
      else if (entry !== notDecision && this.unread++ === 0) this.firstUnread = `line ${line} (${entry})`;
      const cause = typeof entry === 'string' ? entry : use(entry);
      if (cause !== undefined) tally.skip(cause);
    });
    for await (const text of this.texts()) {
      reader.write(text);
      onProgress();
    }
    reader.end();
  }

  gap(): string | undefined {
    const { name, decisions, unread, firstUnread } = this;
    if (unread > 0) return `${name}: ${counted(unread, 'decision')} cannot be read, the first at ${firstUnread}`;
    return decisions === 0 ? `${name}: holds no decision` : undefined;
  }

  private async *texts(): AsyncGenerator<string, void, void> {
    const { name } = this;
    try {
      yield* readText(this.isStdin ? process.stdin : createReadStream(name));
    } catch (error) {
      if (codeOf(error)?.startsWith('Z_')) throw textError(name, undefined, `is corrupt gzip: ${messageOf(error)}`);
      throw new FileError(problemsOf(name, error));
    }
  }
}
