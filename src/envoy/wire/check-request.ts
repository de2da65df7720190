import type { HttpRequest, Peer, ProxyCall } from '../../request/http-request.ts';
import { Refusal } from '../../request/refusal.ts';
import { Headers } from './headers.ts';
import {
  endOf,
  hasMore,
  nested,
  readBytes,
  readerOf,
  readName,
  readText,
  skip,
  varint,
  type WireReader,
} from './read.ts';
import { routeNamespaceIn } from './route-metadata.ts';

type Writable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

const unknownSize = new Refusal(
  'bad_body',
  "the proxy does not know the body's size; set allow_partial_message: false",
);
/** No size but a negative one takes so many bytes as a varint. */
const lengthOfNegative = 10;

/**
 * A `CheckRequest` of proto/envoy/service/auth/v3. It is decoded by hand because every check pays for it: this reads
 * only the fields that are needed, and builds none of the messages around them.
 */
export class CheckRequest implements HttpRequest {
  method = '';
  target = '';
  host = '';
  scheme = '';
  readonly source: Writable<Peer> = { address: undefined, port: undefined, principal: '' };
  readonly destination: Writable<Peer> = { address: undefined, port: undefined, principal: '' };
  readonly reportsPrincipals = true;
  readonly call: ProxyCall | undefined;
  private readonly headers: Headers;
  private extensions: Map<string, string> | undefined;
  private routeMetadata: Buffer | undefined;
  private sentBody: Buffer | undefined;
  private isSizeUnknown = false;

  /** Throws if the bytes are not such a message. */
  constructor(message: Buffer, call?: ProxyCall) {
    this.call = call;
    this.headers = new Headers(message);
    const reader = readerOf(message);
    while (hasMore(reader, message.length)) {
      const tag = reader.uint32();
      if (tag === nested(1)) this.readAttributes(reader);
      else skip(reader, tag);
    }
    // Envoy writes `!` for each byte that is not UTF-8. Only under `encode_raw_headers` does it also send the bytes.
    if (this.target.includes('!') && this.headers.get(':path') === null) this.target = this.headers.text(':path') ?? '';
  }

  get routeNamespace(): string | null | undefined {
    return this.routeMetadata && routeNamespaceIn(this.routeMetadata);
  }

  header(name: string): string | null | undefined {
    return this.headers.get(name);
  }

  headerNames(lengths?: ReadonlySet<number>): readonly string[] {
    return lengths ? this.headers.namesOfLength(lengths) : this.headers.names();
  }

  body(): Buffer | Refusal | undefined {
    return this.isSizeUnknown ? unknownSize : this.sentBody;
  }

  extension(name: string): string | undefined {
    return this.extensions?.get(name);
  }

  extensionNames(): readonly string[] {
    return [...(this.extensions?.keys() ?? [])];
  }

  private readAttributes(reader: WireReader): void {
    for (const end = endOf(reader); hasMore(reader, end);) {
      const tag = reader.uint32();
      if (tag === nested(1)) readPeer(reader, this.source);
      else if (tag === nested(2)) readPeer(reader, this.destination);
      else if (tag === nested(4)) this.readRequest(reader);
      else if (tag === nested(10)) readEntry(reader, (this.extensions ??= new Map<string, string>()));
      else if (tag === nested(13)) this.routeMetadata = readBytes(reader);
      else skip(reader, tag);
    }
  }

  private readRequest(reader: WireReader): void {
    for (const end = endOf(reader); hasMore(reader, end);) {
      const tag = reader.uint32();
      if (tag === nested(2)) this.readHttp(reader);
      else skip(reader, tag);
    }
  }

  private readHttp(reader: WireReader): void {
    for (const end = endOf(reader); hasMore(reader, end);) {
      const tag = reader.uint32();
      if (tag === nested(3)) this.headers.passEntry(reader);
      else if (tag === nested(2)) this.method = readText(reader);
      else if (tag === nested(4)) this.target = readText(reader);
      else if (tag === nested(5)) this.host = readText(reader);
      else if (tag === nested(6)) this.scheme = readText(reader);
      else if (tag === nested(13)) this.headers.passHeaderMap(reader);
      else if (tag === varint(9)) this.readSize(reader);
      else if (tag === nested(11) || tag === nested(12)) this.readBody(reader);
      else skip(reader, tag);
    }
  }

  private readSize(reader: WireReader): void {
    const start = reader.pos;
    skip(reader, varint(9));
    this.isSizeUnknown = reader.pos - start >= lengthOfNegative;
  }

  /** It is `body`, or under `pack_as_bytes` it is `raw_body`. */
  private readBody(reader: WireReader): void {
    const bytes = readBytes(reader);
    if (bytes.length > 0) this.sentBody = bytes;
  }
}

function readPeer(reader: WireReader, peer: Writable<Peer>): void {
  for (const end = endOf(reader); hasMore(reader, end);) {
    const tag = reader.uint32();
    if (tag === nested(1)) readAddress(reader, peer);
    else if (tag === nested(4)) peer.principal = readName(reader);
    else skip(reader, tag);
  }
}

function readAddress(reader: WireReader, peer: Writable<Peer>): void {
  for (const end = endOf(reader); hasMore(reader, end);) {
    const tag = reader.uint32();
    if (tag === nested(1)) readSocketAddress(reader, peer);
    else skip(reader, tag);
  }
}

function readSocketAddress(reader: WireReader, peer: Writable<Peer>): void {
  for (const end = endOf(reader); hasMore(reader, end);) {
    const tag = reader.uint32();
    if (tag === nested(2)) peer.address = readText(reader) || undefined;
    else if (tag === varint(3)) peer.port = reader.uint32();
    else skip(reader, tag);
  }
}

function readEntry(reader: WireReader, map: Map<string, string>): void {
  let [key, value] = ['', ''];
  for (const end = endOf(reader); hasMore(reader, end);) {
    const tag = reader.uint32();
    if (tag === nested(1)) key = readName(reader);
    else if (tag === nested(2)) value = readName(reader);
    else skip(reader, tag);
  }
  map.set(key, value);
}
