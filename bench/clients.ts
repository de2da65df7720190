import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import type { Flavor } from '../src/policy/model.ts';
import { encodeCheck, framed } from '../test/support/grpc.ts';
import type { Question } from './workloads.ts';

/** Sends one prepared request, and calls back with whether it was allowed. Each lane has one request under way. */
export type Lane = (request: Buffer, answered: (allowed: boolean | Error) => void) => void;

export interface Client {
  readonly lanes: readonly Lane[];
  close(): void;
}

/** With the headers that a sidecar typically passes on. */
export function grpcRequest({ subject, resource: path, action: method }: Question): Buffer {
  const destination = { principal: 'spiffe://cluster.local/ns/default/sa/api', address: '10.244.2.9', port: 8080 };
  const headers = {
    ':authority': 'api.default.svc:8080',
    ':method': method,
    ':path': path,
    ':scheme': 'http',
    accept: 'application/json',
    'accept-encoding': 'gzip',
    traceparent: `00-${randomUUID().replaceAll('-', '')}-00f067aa0ba902b7-01`,
    'user-agent': 'Go-http-client/2.0',
    'x-envoy-attempt-count': '1',
    'x-forwarded-client-cert': `By=${destination.principal};Hash=${'5e'.repeat(32)};Subject="";URI=${subject}`,
    'x-forwarded-proto': 'http',
    'x-request-id': randomUUID(),
  };
  return framed(
    encodeCheck({
      principal: subject,
      address: '10.244.1.7',
      path,
      method,
      host: headers[':authority'],
      headers,
      destination,
    }),
  );
}

export function restRequest(flavor: Flavor, { subject, resource, action }: Question): Buffer {
  const body = JSON.stringify({ subject, resource, action });
  const head = `POST /engines/acp/ory/${flavor}/allowed HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-type: application/json`;
  return Buffer.from(`${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
}

/** Straight on sockets, since Node's client is slower than the servers that it would measure. */
export function restClient(port: number, connections: number): Client {
  const sockets = Array.from({ length: connections }, () => connect({ port, host: '127.0.0.1', noDelay: true }));
  const lanes = sockets.map((socket): Lane => {
    let received = '';
    let waiting: Parameters<Lane>[1] | undefined;
    socket.setEncoding('latin1').on('data', (text: string) => {
      received += text;
      if (!/\}\s*$/.test(received)) return;
      const [, allowed] = /"allowed":(true|false)/.exec(received) ?? [];
      const outcome = allowed === undefined ? new Error(received) : allowed === 'true';
      received = '';
      waiting?.(outcome);
    });
    return (request, answered) => {
      waiting = answered;
      socket.write(request);
    };
  });
  return { lanes, close: () => sockets.forEach((socket) => socket.destroy()) };
}
