import { isMapping } from '../../input/shape.ts';
import { parseIfJson } from '../../net/http.ts';
import { decisionOf, decisionOfText, notDecision, type LogEntry } from './decision.ts';
import { messageIn, pieceIn, timeIn, type Piece } from './envelope.ts';
import { criTags, prefix, sourceNames } from './prefixes.ts';
import { longestRecord } from './records.ts';

/** More prefixes and envelopes than any chain of tools puts around a line. */
const mostLayers = 24;
const opensJson = /^(?:\{\s*(?:"|$)|\[\s*[{"]|")/;
/** Parts of a decision that show through any quoting, and the ends of one that lost its start. */
const traceOfDecision =
  /entryPoint\W{1,20}(?:envoy|forward_auth|rest)\b|msg\W{1,20}decision\\*["']|INFO decision | durationMs=[\d.]+\s*$/;

/**
 * Finds the decisions in a record by taking off, layer by layer, whatever tools have put around a line: prefixes, JSON
 * envelopes and cuts. So it reads any combination of them. It gives no entry for a piece whose line is yet to end.
 */
export class Unwrapper {
  private readonly unfinished = new Map<Piece['stream'], string>();

  entriesIn(text: string, layer = 0): LogEntry[] {
    const entries = this.inLine(text, layer);
    return entries[0] === notDecision && traceOfDecision.test(text) ? ['inside other text'] : entries;
  }

  /** The lines whose last piece never came. */
  end(): LogEntry[] {
    return [...this.unfinished.values()].flatMap((text) => this.entriesIn(text));
  }

  private inLine(line: string, outerLayers: number): LogEntry[] {
    let [text, mayHaveNames] = [line.trimStart(), true];
    for (let layer = outerLayers; layer < mostLayers; layer++) {
      if (opensJson.test(text)) {
        const value = parseIfJson(text);
        if (value !== undefined) return this.inValue(value, layer + 1, undefined);
        return [text.startsWith('{') ? 'damaged' : notDecision];
      }
      const decision = decisionOfText(text.trimEnd());
      if (decision) return [decision];
      const [tags, stream, tag] = criTags.exec(text) ?? [];
      if (tags && (stream === 'stdout' || stream === 'stderr')) {
        return this.inPiece(text.slice(tags.length), { stream, isLast: tag === 'F' }, layer + 1);
      }
      let found = prefix.exec(text);
      if (!found && mayHaveNames) [found, mayHaveNames] = [sourceNames.exec(text), false];
      if (!found) break;
      text = text.slice(found[0].length);
    }
    return [notDecision];
  }

  private inValue(value: unknown, layer: number, outerTime: unknown): LogEntry[] {
    if (typeof value === 'string') return this.entriesIn(value, layer);
    if (layer >= mostLayers) return [notDecision];
    if (Array.isArray(value)) return this.inEach(value, layer, outerTime);
    return isMapping(value) ? this.inObject(value, layer, outerTime) : [notDecision];
  }

  private inObject(value: Record<string, unknown>, layer: number, outerTime: unknown): LogEntry[] {
    // A collector that keeps the line beside its parsed fields may have overwritten some of those.
    if ((value.msg ?? value.message) === 'decision' && typeof value.log !== 'string') {
      return [decisionOf('time' in value ? value : { ...value, time: timeIn(value) ?? outerTime })];
    }
    const [message, time] = [messageIn(value), timeIn(value) ?? outerTime];
    // Without `--all`, journalctl leaves out a long message.
    if (value.MESSAGE === null) return ['damaged'];
    const piece = pieceIn(value);
    if (piece && typeof message === 'string') return this.inPiece(message, piece, layer + 1);
    // With a `msg` this is a program's own line, whose other fields may hold what a caller sent.
    if ('msg' in value && value.msg !== 'decision') return [notDecision];
    if (message !== undefined) return this.inValue(message, layer + 1, time);
    return this.inEach(objectsIn(value), layer, time);
  }

  private inEach(values: readonly unknown[], layer: number, time: unknown): LogEntry[] {
    const entries = values.flatMap((value) => this.inValue(value, layer + 1, time));
    const others = entries.filter((entry) => entry !== notDecision);
    return others.length > 0 || (entries.length === 0 && values.length > 0) ? others : [notDecision];
  }

  private inPiece(text: string, { stream, isLast }: Piece, layer: number): LogEntry[] {
    const start = this.unfinished.get(stream) ?? '';
    this.unfinished.delete(stream);
    // A cut within a character's bytes has destroyed that character.
    if (start.endsWith('\ufffd') || start.length > longestRecord) return ['damaged'];
    if (isLast || (start === '' && isWholeJson(text))) return this.entriesIn(start + text, layer);
    this.unfinished.set(stream, start + text);
    return [];
  }
}

/** Where envelopes may be, in an API's answer. Texts are left out, since only a message field holds a line. */
function objectsIn(fields: object): unknown[] {
  return Object.values(fields).flat().filter(isMapping);
}

/** Some tools copy Docker's format, but drop the line feed that marks a line's end. */
function isWholeJson(text: string): boolean {
  return text.endsWith('}') && parseIfJson(text) !== undefined;
}
