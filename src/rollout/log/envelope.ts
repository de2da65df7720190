import { isMapping } from '../../input/shape.ts';

// Log collectors put a program's line, as text or parsed, into a JSON object of their own.

type Fields = Readonly<Record<string, unknown>>;

/** The usual names of that field, the likeliest first. A program's other fields may hold a caller's text. */
export const messageFields = [
  ...['jsonPayload', 'textPayload', 'log', 'Log', 'line', 'Line', 'MESSAGE', 'message', 'Message', '@message'],
  ...['LogMessage', 'LogEntry', '_msg', '_raw', 'body', 'Body', 'stringValue', 'values'],
];
const timeFields = ['timestamp', '@timestamp', 'time', 'date'];
const dockerFields = ['log', 'stream', 'time', 'attrs'];

/** Where a piece of a long line belongs. Container runtimes cut lines, most at 16 KiB. */
export interface Piece {
  readonly stream: 'stdout' | 'stderr' | 'journal';
  readonly isLast: boolean;
}

/** `undefined` for an object that is no envelope. */
export function messageIn(envelope: Fields): unknown {
  const { MESSAGE: ofJournal } = envelope;
  // The journal gives bytes for a line with a control character.
  if (Array.isArray(ofJournal)) return Buffer.from(ofJournal).toString();
  // Elastic's `log` is an object that describes the file, beside the `message`.
  const name = messageFields.find((field) => field in envelope && !(field === 'log' && isMapping(envelope.log)));
  return name && envelope[name];
}

/** Google Cloud and Fluentd move a parsed line's `time` to the envelope. */
export function timeIn(envelope: Fields): unknown {
  return timeFields.map((field) => envelope[field]).find((time) => typeof time === 'string');
}

/** `undefined` for an envelope of a kind that always holds a whole line. */
export function pieceIn(envelope: Fields): Piece | undefined {
  if ('CONTAINER_ID' in envelope) {
    const isLast = envelope.CONTAINER_PARTIAL_MESSAGE !== 'true' || envelope.CONTAINER_PARTIAL_LAST === 'true';
    return { stream: 'journal', isLast };
  }
  const { log, stream, logtag = envelope._p } = envelope;
  if (stream !== 'stdout' && stream !== 'stderr') return undefined;
  if (logtag !== undefined) return { stream, isLast: logtag !== 'P' };
  // Docker keeps the line feed. Collectors drop it, but they add fields.
  const isDockers = typeof log === 'string' && Object.keys(envelope).every((field) => dockerFields.includes(field));
  return isDockers ? { stream, isLast: log.endsWith('\n') } : undefined;
}
