// Just enough HTTP/2 for unary calls. Node's client is slower than the servers that it would measure, and h2load can
// neither vary a request nor check an answer.
import { connect } from 'node:net';
import type { Client, Lane } from './clients.ts';

const types = { data: 0, headers: 1, reset: 3, settings: 4, ping: 6, goAway: 7, windowUpdate: 8 };
const flags = { endStream: 1, ack: 1, endHeaders: 4 };
const headLength = 9;
const none = Buffer.alloc(0);

const fields = [
  [':method', 'POST'],
  [':scheme', 'http'],
  [':path', '/envoy.service.auth.v3.Authorization/Check'],
  [':authority', 'ketogate'],
  ['content-type', 'application/grpc'],
  ['te', 'trailers'],
  ['grpc-timeout', '60S'],
];
/** HPACK: the first call spells the fields out and has them remembered, and later ones point at them, as Envoy's do. */
const spelledOut = Buffer.from(
  fields.map((field) => `\x40${field.map((text) => String.fromCharCode(text.length) + text).join('')}`).join(''),
);
const remembered = Buffer.from(fields.map((_, at) => 0x80 + 61 + fields.length - at));

function frame(type: number, flagBits: number, stream: number, payload: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(headLength + payload.length);
  bytes.writeUInt32BE((payload.length << 8) | type);
  bytes[4] = flagBits;
  bytes.writeUInt32BE(stream, 5);
  payload.copy(bytes, headLength);
  return bytes;
}

/** After gRPC's five bytes comes field 1, the status. An allow has no code in it, or the code 0. */
function allows(reply: Buffer): boolean {
  return reply[5] === 0x0a && (reply[6] === 0 || reply[7] !== 0x08 || reply[8] === 0);
}

function openConnection(port: number): { lane: Lane; close: () => void } {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  const calls = new Map<number, { answered: Parameters<Lane>[1]; allowed?: boolean }>();
  let nextStream = 1;
  let unread: Buffer = none;

  function take(type: number, flagBits: number, stream: number, payload: Buffer): void {
    const call = calls.get(stream);
    if (type === types.goAway || (type === types.reset && call))
      throw new Error(`the server sent a frame of type ${type}`);
    if (type === types.settings || type === types.ping) {
      if (!(flagBits & flags.ack)) socket.write(frame(type, flags.ack, 0, type === types.ping ? payload : none));
    } else if (call) {
      if (type === types.data && payload.length > 0) call.allowed ??= allows(payload);
      if (!(flagBits & flags.endStream)) return;
      calls.delete(stream);
      call.answered(call.allowed ?? new Error('a call ended without an answer'));
    }
  }

  socket.on('data', (bytes: Buffer) => {
    unread = unread.length > 0 ? Buffer.concat([unread, bytes]) : bytes;
    socket.cork();
    while (unread.length >= headLength && unread.length >= headLength + unread.readUIntBE(0, 3)) {
      const end = headLength + unread.readUIntBE(0, 3);
      take(unread[3] ?? 0, unread[4] ?? 0, unread.readUInt32BE(5), unread.subarray(headLength, end));
      unread = unread.subarray(end);
    }
    socket.uncork();
  });
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  socket.write(frame(types.settings, 0, 0, none));
  // Room for every answer of a round. What is under way towards the server never fills its window.
  socket.write(frame(types.windowUpdate, 0, 0, Buffer.from('70000000', 'hex')));

  const lane: Lane = (request, answered) => {
    const stream = nextStream;
    nextStream += 2;
    calls.set(stream, { answered });
    socket.write(frame(types.headers, flags.endHeaders, stream, stream === 1 ? spelledOut : remembered));
    socket.write(frame(types.data, flags.endStream, stream, request));
  };
  return { lane, close: () => socket.destroy() };
}

export function grpcClient(port: number, connections: number, streams: number): Client {
  const opened = Array.from({ length: connections }, () => openConnection(port));
  return {
    lanes: opened.flatMap(({ lane }) => Array<Lane>(streams).fill(lane)),
    close: () => opened.forEach(({ close }) => close()),
  };
}
