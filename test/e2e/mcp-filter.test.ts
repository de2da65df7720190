import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { connectGrpc } from '../support/grpc.ts';
import { signingKey, startIssuer } from '../support/issuer.ts';
import { startServer } from '../support/ketogate.ts';
import { manifestOf, policy } from '../support/objects.ts';
import { scratchFolder } from '../support/scratch.ts';

const names = ['search', 'repo/refund', 'delete_repo'];
const about = { name: 'shop', version: '1' };
const call = { flavor: 'path' as const, actions: ['tools/call'] };
const objects = [
  policy({ ...call, subjects: ['user:*'], resources: ['/mcp/tools/search'] }),
  policy({ ...call, subjects: ['group:staff'], when: 'mcp.name == "repo/refund" && mcp.arguments.amount < 100' }),
  policy({ ...call, subjects: ['user:root', 'user:intern'], resources: ['/mcp/tools/*'] }),
  policy({ ...call, effect: 'deny', subjects: ['user:intern'], resources: ['/mcp/tools/delete_*'] }),
  policy({ ...call, effect: 'deny', when: 'mcp.arguments.amount > 1000' }),
];

/** The official server, which asks the filter with its caller's token. */
async function startMcpServer(rest: string): Promise<URL> {
  const resourceOf = (name: string) => `/mcp/tools/${encodeURIComponent(name)}`;
  const http = createServer(async (request, response) => {
    const server = new Server(about, { capabilities: { tools: {} } });
    server.setRequestHandler(ListToolsRequestSchema, async () => {
      const token = request.headers.authorization?.replace('Bearer ', '') ?? null;
      const body = JSON.stringify({ token, action: 'tools/call', mcp: true, resources: names.map(resourceOf) });
      const { allowed }: any = await (await fetch(`${rest}/v1/filter`, { method: 'POST', body })).json();
      const kept = names.filter((name) => allowed.includes(resourceOf(name)));
      return { tools: kept.map((name) => ({ name, inputSchema: { type: 'object' as const } })) };
    });
    const transport = new StreamableHTTPServerTransport({});
    await server.connect(transport as any);
    await transport.handleRequest(request, response);
  });
  await once(http.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => http.close().closeAllConnections());
  return new URL(`http://127.0.0.1:${(http.address() as AddressInfo).port}/mcp`);
}

it('an MCP server lists just the tools whose calls ext_authz can allow', async () => {
  const key = await signingKey('a');
  const issuer = await startIssuer(key);
  onTestFinished(issuer.stop);
  const folder = scratchFolder({ 'all.json': { kind: 'List', items: objects.map(manifestOf) } });
  const mapping = {
    identity: [{ jwt: { ...issuer.source, groups: [{ claim: 'groups', prefix: 'group:' }] } }],
    routes: [{ path: '/mcp', body: 'mcp' }],
  };
  const gate = await startServer({ config: { policies: [join(folder, 'all.json')], mapping } });
  onTestFinished(async () => void (await gate.stop()));
  const envoy = connectGrpc(gate.grpc);
  onTestFinished(() => envoy.close());
  const url = await startMcpServer(gate.rest);

  const callers: [claims: Record<string, unknown>, tools: string[]][] = [
    [{ sub: 'guest' }, ['search']],
    [{ sub: 'maria', groups: ['staff'] }, ['search', 'repo/refund']],
    [{ sub: 'intern' }, ['search', 'repo/refund']],
    [{ sub: 'root' }, names],
    [{ sub: 'root', exp: 1 }, []],
  ];
  for (const [claims, expected] of callers) {
    const authorization = `Bearer ${await key.sign(claims)}`;
    const client = new Client(about);
    await client.connect(
      new StreamableHTTPClientTransport(url, { requestInit: { headers: { authorization } } }) as any,
    );
    const { tools } = await client.listTools();
    await client.close();
    expect(tools.map(({ name }) => name)).toEqual(expected);

    for (const name of names) {
      const params = { name, arguments: { amount: 5 } };
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params });
      const headers = { authorization, 'content-type': 'application/json', 'content-length': String(body.length) };
      const { allowed } = await envoy.check({
        method: 'POST',
        path: '/mcp',
        headers,
        body,
        extensions: { namespace: 'default' },
      });
      expect(allowed, `${JSON.stringify(claims)} ${name}`).toBe(expected.includes(name));
    }
  }
});
