import type { JwtConfig } from '../../config/mapping.ts';

/** The parameters of `WWW-Authenticate` by which a client finds its login, as RFC 9728 has them. */
export function challengeParameters(challenge: JwtConfig['challenge']): string | undefined {
  if (typeof challenge === 'boolean') return undefined;
  const { resourceMetadata, scopes } = challenge;
  return `resource_metadata="${resourceMetadata}"${scopes.length > 0 ? `, scope="${scopes.join(' ')}"` : ''}`;
}
