import { endOf, hasMore, nested, readerOf, readText, skip, type WireReader } from './read.ts';

/** Most checks ask for a few headers, and to look for each costs less than to index them all. */
const mostScans = 4;

/** The headers of a request, in either of Envoy's encodings. They stay bytes until one is asked for. */
export class Headers {
  private readonly message: Buffer;
  private readonly entries: number[] = [];
  /** Where each header's values stand; -1 for an empty one. */
  private places: Map<string, number[]> | undefined;
  private scans = 0;
  private values: Map<string, string | null> | undefined;

  constructor(message: Buffer) {
    this.message = message;
  }

  /** Notes where an entry of the `headers` map stands, and steps over it. */
  passEntry(reader: WireReader): void {
    this.entries.push(reader.pos);
    reader.pos = endOf(reader);
  }

  passHeaderMap(reader: WireReader): void {
    for (const end = endOf(reader); hasMore(reader, end);) {
      const tag = reader.uint32();
      if (tag === nested(1)) this.passEntry(reader);
      else skip(reader, tag);
    }
  }

  names(): string[] {
    return [...(this.places ??= this.index()).keys()];
  }

  namesOfLength(lengths: ReadonlySet<number>): string[] {
    const names: string[] = [];
    this.forEach((start, end) => {
      if (lengths.has(end - start)) names.push(this.message.toString('latin1', start, end).toLowerCase());
    });
    return names;
  }

  /** Repeats are joined by commas, and bytes that are not UTF-8 come out as U+FFFD. */
  text(name: string): string | undefined {
    const places = this.placesOf(name);
    return places?.map((place) => (place < 0 ? '' : readText(readerOf(this.message, place)))).join(',');
  }

  /** Decodes a header only once, however many conditions ask for it. */
  get(name: string): string | null | undefined {
    const known = this.values?.get(name);
    if (known !== undefined) return known;
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = text.includes('\ufffd') ? null : text;
    (this.values ??= new Map()).set(name, value);
    return value;
  }

  private placesOf(name: string): readonly number[] | undefined {
    if (this.places || ++this.scans > mostScans) return (this.places ??= this.index()).get(name);
    let places: number[] | undefined;
    this.forEach((start, end, place) => {
      const isIt = end - start === name.length && this.message.toString('latin1', start, end).toLowerCase() === name;
      if (isIt) (places ??= []).push(place);
    });
    return places;
  }

  private index(): Map<string, number[]> {
    const places = new Map<string, number[]>();
    // Names are ASCII, and one call to decode them all costs less than one for each.
    const bytes = this.message.toString('latin1');
    this.forEach((start, end, place) => {
      const name = bytes.slice(start, end).toLowerCase();
      const earlier = places.get(name);
      if (earlier) earlier.push(place);
      else places.set(name, [place]);
    });
    return places;
  }

  /** A map entry and a `HeaderValue` look alike: key 1, value 2, and in the latter raw_value 3. */
  private forEach(visit: (nameStart: number, nameEnd: number, place: number) => void): void {
    const reader = readerOf(this.message);
    for (const entry of this.entries) {
      let nameStart = 0;
      let nameEnd = 0;
      let place = -1;
      reader.pos = entry;
      for (const end = endOf(reader); hasMore(reader, end);) {
        const tag = reader.uint32();
        if (tag === nested(1)) {
          nameEnd = endOf(reader);
          nameStart = reader.pos;
          reader.pos = nameEnd;
        } else {
          const isValue = tag === nested(2) || tag === nested(3);
          if (isValue && this.message[reader.pos] !== 0) place = reader.pos;
          skip(reader, tag);
        }
      }
      visit(nameStart, nameEnd, place);
    }
  }
}
