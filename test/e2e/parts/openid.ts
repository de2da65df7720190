import { exportJWK, generateKeyPair } from 'jose';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import Provider from 'oidc-provider';
import { scratchFolder } from '../../support/scratch.ts';

export type OpenIdProvider = Awaited<ReturnType<typeof startOpenIdProvider>>;

const audience = 'shop';
const opaqueResource = 'https://opaque.example';
const secret = randomUUID();

/** A real OpenID provider on loopback. Each account is a client whose tokens have its name as `sub`, and its claims. */
export async function startOpenIdProvider(accounts: Record<string, Record<string, unknown>>) {
  let handle: RequestListener;
  const server = createServer((request, response) => handle(request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  /** Signs with a new key from now on, and withdraws the old one. */
  async function rotate() {
    const { privateKey } = await generateKeyPair('RS256', { extractable: true });
    const provider = new Provider(issuer, {
      jwks: { keys: [{ ...(await exportJWK(privateKey)), kid: randomUUID() }] },
      clients: Object.keys(accounts).map((client_id) => ({
        client_id,
        client_secret: secret,
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
      })),
      ttl: { ClientCredentials: 600 },
      extraTokenClaims: (_context: unknown, { clientId }: any) => accounts[clientId],
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        introspection: { enabled: true, allowedPolicy: () => true },
        revocation: { enabled: true },
        resourceIndicators: {
          defaultResource: () => 'https://shop.example',
          getResourceServerInfo: (_context: unknown, resource: string) => ({
            audience,
            scope: 'read write',
            accessTokenFormat: resource === opaqueResource ? 'opaque' : 'jwt',
          }),
        },
      },
    });
    handle = provider.callback();
  }

  async function tokenFor(
    account: string,
    parameters: Record<string, string> = {},
    headers: object = {},
  ): Promise<string> {
    const response = await fetch(`${issuer}/token`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${encodeURIComponent(account)}:${secret}`)}`, ...headers },
      body: new URLSearchParams({ grant_type: 'client_credentials', ...parameters }),
    });
    const answer: any = await response.json();
    if (!response.ok) throw new Error(`no token for ${account}: ${JSON.stringify(answer)}`);
    return answer.access_token;
  }

  async function revoke(account: string, token: string) {
    const headers = { authorization: `Basic ${btoa(`${encodeURIComponent(account)}:${secret}`)}` };
    const body = new URLSearchParams({ token });
    const response = await fetch(`${issuer}/token/revocation`, { method: 'POST', headers, body });
    if (!response.ok) throw new Error(`not revoked: ${await response.text()}`);
  }

  await rotate();
  return {
    /** The settings of an `introspection` source for it, which logs in as the first account. */
    introspection: {
      url: `${issuer}/token/introspection`,
      clientId: Object.keys(accounts)[0],
      clientSecretFile: join(scratchFolder({ secret }), 'secret'),
      audiences: [audience],
      claim: ['sub', 'client_id'],
    },
    opaqueTokenFor: (account: string) => tokenFor(account, { resource: opaqueResource }),
    revoke,
    /** The settings of a `jwt` source for it. */
    source: { issuer, audiences: [audience], jwks: `${issuer}/jwks` },
    tokenFor,
    /** What a client needs to get its own token. */
    loginOf: (clientId: string) => ({ clientId, clientSecret: secret, expectedIssuer: issuer }),
    rotate,
    stop: async () => server.close().closeAllConnections(),
  };
}
