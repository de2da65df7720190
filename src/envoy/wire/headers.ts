import { endOf, hasMore, nested, readerOf, readText, skip, type Reader } from './read.ts';

/** The headers of a request, in either of Envoy's encodings. They stay bytes until one is asked for. */
export class Headers {
  private readonly message: Buffer;
  private readonly entries: number[] = [];
  /** At first the places of a header's values; its text once it has been asked for. */
  private byName: Map<string, number[] | string | null> | undefined;

  constructor(message: Buffer) {
    this.message = message;
  }

  /** Notes where an entry of the `headers` map stands, and steps over it. */
  passEntry(reader: Reader): void {
    this.entries.push(reader.pos);
    reader.pos = endOf(reader);
  }

  passHeaderMap(reader: Reader): void {
    for (const end = endOf(reader); hasMore(reader, end);) {
      const tag = reader.uint32();
      if (tag === nested(1)) this.passEntry(reader);
      else skip(reader, tag);
    }
  }

  get(name: string): string | null | undefined {
    this.byName ??= this.index();
    const held = this.byName.get(name);
    if (!Array.isArray(held)) return held;
    const text = held.map((place) => (place < 0 ? '' : readText(readerOf(this.message, place)))).join(',');
    const value = text.includes('\ufffd') ? null : text;
    this.byName.set(name, value);
    return value;
  }

  /** A map entry and a `HeaderValue` look alike: key 1, value 2, and in the latter raw_value 3. */
  private index(): Map<string, number[]> {
    const places = new Map<string, number[]>();
    const reader = readerOf(this.message);
    for (const entry of this.entries) {
      let name = '';
      let place = -1;
      reader.pos = entry;
      for (const end = endOf(reader); hasMore(reader, end);) {
        const tag = reader.uint32();
        if (tag === nested(1)) name = readText(reader).toLowerCase();
        else {
          const isValue = tag === nested(2) || tag === nested(3);
          if (isValue && this.message[reader.pos] !== 0) place = reader.pos;
          skip(reader, tag);
        }
      }
      const earlier = places.get(name);
      if (earlier) earlier.push(place);
      else places.set(name, [place]);
    }
    return places;
  }
}
