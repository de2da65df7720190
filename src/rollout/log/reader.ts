import { CsvLog } from './csv.ts';
import { notDecision, type LogEntry } from './decision.ts';
import { RecordSplitter, type LogRecord } from './records.ts';
import { Unwrapper } from './unwrapper.ts';

/** Reads the text of one log, however it was exported, and passes on each entry with the number of its line. */
export class LogReader {
  private readonly use: (entry: LogEntry, line: number) => void;
  private readonly splitter = new RecordSplitter();
  private readonly unwrapper = new Unwrapper();
  private csv: CsvLog | undefined;
  private mayBeCsv = true;
  private line = 1;

  constructor(use: (entry: LogEntry, line: number) => void) {
    this.use = use;
  }

  write(text: string): void {
    for (const record of this.splitter.write(text)) this.read(record);
  }

  end(): void {
    for (const record of this.splitter.end()) this.read(record);
    for (const entry of this.unwrapper.end()) this.use(entry, this.line);
    if (this.csv?.isInRow) this.use('damaged', this.line);
  }

  private read({ text, line }: LogRecord): void {
    this.line = line;
    for (const entry of text === undefined ? (['damaged'] as const) : this.entriesIn(text)) {
      this.mayBeCsv &&= entry === notDecision;
      this.use(entry, line);
    }
  }

  private entriesIn(text: string): LogEntry[] {
    if (this.csv) return this.csv.entriesIn(text, this.unwrapper);
    if (this.mayBeCsv) this.csv = CsvLog.withHeader(text);
    return this.csv ? [] : this.unwrapper.entriesIn(text);
  }
}
