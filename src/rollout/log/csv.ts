import type * as z from 'zod';
import { parseIfJson } from '../../net/http.ts';
import { decisionOf, decisionSchema, notDecision, type LogEntry } from './decision.ts';
import { messageFields, timeIn } from './envelope.ts';
import { longestRecord } from './records.ts';
import type { Unwrapper } from './unwrapper.ts';

const separators = [',', ';', '\t'];
const longestHeader = 65_536;
const columnName = /^[\w@./:[\] -]*$/;
const fieldSchemas = new Map<string, z.ZodType>(Object.entries(decisionSchema.shape));

/** A log that was downloaded as CSV. It has a column for the whole line, or one for each of the line's fields. */
export class CsvLog {
  private readonly columns: readonly string[];
  private readonly separator: string;
  /** Such as `jsonPayload.`, where the fields have columns. */
  private readonly fieldPrefix: string | undefined;
  private unfinishedRow: string | undefined;

  /** `undefined` unless the line is the header of such a file. */
  static withHeader(line: string): CsvLog | undefined {
    if (line.length > longestHeader) return undefined;
    for (const separator of separators) {
      const columns = cellsOf(line, separator);
      if (!Array.isArray(columns) || columns.length < 2 || !columns.every((name) => columnName.test(name))) continue;
      const log = new CsvLog(columns, separator);
      if (log.fieldPrefix !== undefined || columns.some((name) => messageFields.includes(name))) return log;
    }
    return undefined;
  }

  private constructor(columns: readonly string[], separator: string) {
    this.columns = columns;
    this.separator = separator;
    this.fieldPrefix = columns.find((name) => /(^|\.)entryPoint$/.test(name))?.replace(/entryPoint$/, '');
  }

  get isInRow(): boolean {
    return this.unfinishedRow !== undefined;
  }

  /** Gives no entry for a line that ends within a cell. */
  entriesIn(line: string, unwrapper: Unwrapper): LogEntry[] {
    const isStillInCell = this.isInRow && !line.includes('"');
    const text = this.unfinishedRow === undefined ? line : `${this.unfinishedRow}\n${line}`;
    const cells = isStillInCell ? 'unfinished' : cellsOf(text, this.separator);
    this.unfinishedRow = cells === 'unfinished' && text.length < longestRecord ? text : undefined;
    if (this.isInRow) return [];
    if (!Array.isArray(cells) || cells.length !== this.columns.length) {
      return unwrapper.entriesIn(text).map((entry) => (entry === notDecision ? 'damaged' : entry));
    }
    const row = Object.fromEntries(this.columns.map((name, at) => [name, cells[at] ?? '']));
    const message = messageFields.map((name) => row[name]).find((cell) => cell && cell !== 'decision');
    return message === undefined ? [this.entryOfColumns(row)] : unwrapper.entriesIn(message);
  }

  private entryOfColumns(row: Readonly<Record<string, string>>): LogEntry {
    const { fieldPrefix = '' } = this;
    if (!row[`${fieldPrefix}entryPoint`]) return notDecision;
    const fields: Record<string, unknown> = { time: timeIn(row) };
    for (const [column, cell] of Object.entries(row)) {
      if (!column.startsWith(fieldPrefix)) continue;
      const [name = ''] = column.slice(fieldPrefix.length).split(/[.[]/);
      const schema = fieldSchemas.get(name);
      if (!schema || (cell === '' && (name in fields || schema.safeParse(undefined).success))) continue;
      // Only whether there is a `dryRun` matters, and its own fields may have a column each.
      fields[name] = name === 'dryRun' ? {} : valueOf(cell, schema);
    }
    // A cell is a slice of the file's text, and whoever kept it would keep that text too.
    const decision = decisionOf(structuredClone(fields));
    if (typeof decision === 'string' || decision.principal !== undefined) return decision;
    // An empty cell stands both for no principal, and for one that is the subject.
    return /^(spiffe:|$)/.test(decision.subject) ? decision : { ...decision, lacks: ['principal'] };
  }
}

/** A field that is not text was written as JSON. */
function valueOf(cell: string, schema: z.ZodType): unknown {
  return schema.safeParse(cell).success ? cell : (parseIfJson(cell) ?? cell);
}

/** As in RFC 4180. `undefined` for a text that is no row. */
function cellsOf(row: string, separator: string): string[] | 'unfinished' | undefined {
  const cells: string[] = [];
  for (let start = 0, end = 0; end < row.length; start = end + 1) {
    if (row[start] === '"') {
      end = row.indexOf('"', start + 1);
      while (end >= 0 && row[end + 1] === '"') end = row.indexOf('"', end + 2);
      if (end < 0) return 'unfinished';
      cells.push(row.slice(start + 1, end++).replaceAll('""', '"'));
      if (end < row.length && row[end] !== separator) return undefined;
    } else {
      end = row.indexOf(separator, start);
      if (end < 0) end = row.length;
      cells.push(row.slice(start, end));
    }
  }
  return cells;
}
