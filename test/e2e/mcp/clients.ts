import * as sdk2 from '@modelcontextprotocol/client';
import { ClientCredentialsProvider } from '@modelcontextprotocol/sdk/client/auth-extensions.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';

export type Login = { clientId: string; clientSecret: string; expectedIssuer: string };

const about = { name: 'agent', version: '1' };

async function connected(client: any, transport: unknown) {
  await client.connect(transport);
  return client;
}

/** With a `token` it needs no login. Otherwise it has to find the provider's endpoints from a 401. */
const authOf = (Provider: new (login: Login) => any, login: Login, token?: string) =>
  token ? { requestInit: { headers: { authorization: `Bearer ${token}` } } } : { authProvider: new Provider(login) };

const second = (options: object) => (origin: string, login: Login, token?: string) =>
  connected(
    new sdk2.Client(about, options),
    new sdk2.StreamableHTTPClientTransport(
      new URL('/mcp', origin),
      authOf(sdk2.ClientCredentialsProvider, login, token),
    ),
  );

/** The official clients. */
export const clients = {
  '1.x': (origin: string, login: Login, token?: string) =>
    connected(
      new Client(about),
      new StreamableHTTPClientTransport(new URL('/mcp', origin), authOf(ClientCredentialsProvider, login, token)),
    ),
  '2.x': second({}),
  '2.x, modern': second({ versionNegotiation: { mode: 'auto' } }),
};

export function connectOverSse(origin: string, token: string) {
  const requestInit = { headers: { authorization: `Bearer ${token}` } };
  return connected(new Client(about), new SSEClientTransport(new URL('/sse', origin), { requestInit }));
}
