import type { IncomingMessage } from 'node:http';
import { limits } from '../input/limits.ts';
import { Refusal } from '../request/refusal.ts';

/** A proxy has the whole body before it asks. One that passes on a client's `Content-Length` alone never sends it. */
const waitMilliseconds = 1000;
const mostBytesUnderWay = 64 * 1024 * 1024;

const notSent = new Refusal(
  'bad_body',
  "the call announces a body that did not come; the proxy must send it: Traefik's forwardBody or Envoy's with_request_body",
);
const tooLarge = new Refusal('too_large', `the body has more than ${limits.checkBodyBytes} bytes, which is the limit`);
const overloaded = new Refusal('not_ready', 'too many large bodies are on their way');

let bytesUnderWay = 0;

export function announcesBody({ headersDistinct: sent }: IncomingMessage): boolean {
  return sent['transfer-encoding'] !== undefined || Number(sent['content-length']?.[0]) > 0;
}

/** The body of the proxy's call, which is the client's. Only a route with `body` asks for it. */
export function receiveBody(call: IncomingMessage): Promise<Buffer | Refusal> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const finish = (result: Buffer | Refusal): void => {
      clearTimeout(timer);
      call.off('data', receive).off('end', complete).off('close', giveUp);
      bytesUnderWay -= length;
      resolve(result);
    };
    const receive = (chunk: Buffer): void => {
      chunks.push(chunk);
      length += chunk.length;
      bytesUnderWay += chunk.length;
      if (length > limits.checkBodyBytes) finish(tooLarge);
      else if (bytesUnderWay > mostBytesUnderWay) finish(overloaded);
    };
    const complete = (): void => finish(Buffer.concat(chunks));
    const giveUp = (): void => finish(notSent);
    const timer = setTimeout(giveUp, waitMilliseconds);
    call.on('data', receive).on('end', complete).on('close', giveUp);
  });
}
