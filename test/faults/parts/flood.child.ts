// Sends the same requests over and over, each client its next when the last is answered, and prints what came back.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, request, type IncomingMessage } from 'node:http';
import { connect } from 'node:http2';
import { buffer, text } from 'node:stream/consumers';
import { decodeAnswer, encodeCheck, framed, methods } from '../../support/grpc.ts';
import type { Plan, Stream } from './flood.ts';

const { streams, mostMilliseconds }: Plan = JSON.parse(readFileSync(process.argv[2]!, 'utf8'));
const outcomes: Record<string, Record<string, number>> = {};
let running = true;

function overHttp({ url, body }: Stream) {
  const agent = new Agent({ keepAlive: true });
  const bytes = body === undefined ? undefined : Buffer.from(body);
  return async () => {
    const sent = request(url, { agent, method: bytes ? 'POST' : 'GET' }).on('error', () => undefined);
    const [reply] = (await once(sent.end(bytes), 'response')) as [IncomingMessage];
    const answer = await text(reply);
    if (reply.headers['x-echo'] || answer.includes('"allowed":true')) return 'allowed';
    return /"reason":"(\w+)"/.exec(answer)?.[1] ?? String(reply.statusCode);
  };
}

function overGrpc({ url, check }: Stream) {
  const open = () => connect(url, { maxSessionMemory: 1000 }).on('error', () => undefined);
  const message = framed(encodeCheck(check));
  const headers = {
    ':method': 'POST',
    ':path': methods.check.path,
    'content-type': 'application/grpc',
    te: 'trailers',
  };
  let session = open();
  return async () => {
    if (session.closed || session.destroyed) session = open();
    const call = session.request(headers).end(message);
    const reply = await buffer(call.iterator({ destroyOnReturn: false }));
    // The rest of a message that was refused early is not wanted.
    if (!call.writableFinished) call.close();
    return reply.length === 0 ? 'no answer' : decodeAnswer(reply.subarray(5)).reason;
  };
}

const stop = () => (running = false);
process.on('SIGTERM', stop);
setTimeout(stop, mostMilliseconds);

await Promise.all(
  streams.flatMap((stream) => {
    const ask = stream.check ? overGrpc(stream) : overHttp(stream);
    const counts = (outcomes[stream.name] ??= {});
    return Array.from({ length: stream.clients }, async () => {
      while (running) {
        const outcome = await ask().catch((error) => `failed: ${error.code}`);
        if (Object.keys(counts).length === 0) console.error(`answered ${stream.name}`);
        counts[outcome] = (counts[outcome] ?? 0) + 1;
      }
    });
  }),
);
process.stdout.write(JSON.stringify(outcomes), () => process.exit());
