import { createMcpHandler, McpServer as McpServer2 } from '@modelcontextprotocol/server';
import { createMcpExpressApp } from '@modelcontextprotocol/sdk/server/express.js';
import { McpServer as McpServer1 } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import * as z from 'zod';

export type Generation = '1.x' | '2.x';

/** The official servers of both generations, with the same tools, behind one port. */
export async function startMcpServers() {
  const state = { generation: '1.x' as Generation, requests: 0, ran: [] as string[] };

  function withTools<Server>(server: Server): Server {
    const { registerTool, registerResource } = server as any;
    const inputSchema = z.object({ repo: z.string().optional(), text: z.string().optional() });
    for (const name of ['search', 'create_issue', 'delete_repo']) {
      registerTool.call(server, name, { inputSchema }, ({ repo = '' }) => {
        state.ran.push(`${name} ${repo}`.trim());
        return { content: [{ type: 'text', text: 'done' }] };
      });
    }
    for (const uri of ['file:///docs/a', 'file:///etc/x']) {
      registerResource.call(server, uri, uri, {}, () => {
        state.ran.push(`read ${uri}`);
        return { contents: [{ uri, text: 'done' }] };
      });
    }
    return server;
  }

  const about = { name: 'repositories', version: '1' };
  const modern = createMcpHandler(() =>
    withTools(new McpServer2(about, { capabilities: { resources: { subscribe: true } } })),
  );
  const listeners: Record<Generation, RequestListener> = {
    '1.x': underExpress(() => withTools(new McpServer1(about))),
    '2.x': (request, response) => void serveFetch(modern.fetch, request, response),
  };
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    state.requests++;
    listeners[state.generation](request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(state, {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close().closeAllConnections();
      await modern.close();
    },
  });
}

/** With sessions, and with the older HTTP+SSE transport too. A call without a session is served by itself. */
function underExpress(newServer: () => McpServer1): RequestListener {
  const app = createMcpExpressApp();
  const sessions = new Map<unknown, any>();
  app.get('/sse', async (_request: unknown, response: ServerResponse) => {
    const transport = new SSEServerTransport('/mcp/', response);
    sessions.set(transport.sessionId, transport);
    await newServer().connect(transport);
  });
  app.all('/mcp', async (request: any, response: ServerResponse) => {
    if (request.query.sessionId)
      return sessions.get(request.query.sessionId).handlePostMessage(request, response, request.body);
    let transport = sessions.get(request.headers['mcp-session-id']);
    if (!transport) {
      const withSession = {
        sessionIdGenerator: randomUUID,
        onsessioninitialized: (id: string) => void sessions.set(id, transport),
      };
      transport = new StreamableHTTPServerTransport(request.body?.method === 'initialize' ? withSession : {});
      await newServer().connect(transport);
    }
    await transport.handleRequest(request, response, request.body);
  });
  return app;
}

async function serveFetch(
  handle: (request: Request) => Promise<Response>,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const body = request.method === 'POST' ? await buffer(request) : undefined;
  const init: any = { method: request.method, headers: request.headers, body };
  const answer = await handle(new Request(`http://127.0.0.1${request.url}`, init));
  response.writeHead(answer.status, Object.fromEntries(answer.headers));
  if (answer.body) Readable.fromWeb(answer.body as any).pipe(response);
  else response.end();
}
