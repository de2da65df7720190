import { createHash, timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingHttpHeaders } from 'node:http';
import type { Config } from '../../config/schema.ts';
import { InputError, messageOf } from '../../input/problem.ts';
import type { Logger } from '../../telemetry/types.ts';
import { ApiError } from '../../request/apps/errors.ts';

/** Never empty, so an empty token in the config or its file lets nobody in. */
export function bearerToken({ authorization = '' }: IncomingHttpHeaders): string {
  const token = /^bearer +(\S.*)$/i.exec(authorization)?.[1];
  if (token === undefined) throw new ApiError(401, 'a token is needed; send "Authorization: Bearer TOKEN"');
  return token;
}

/** Gives a function that rejects unless it is given the admin token. */
export async function openAdminToken(
  { token, tokenFile }: Config['serve']['admin'],
  log: Logger,
): Promise<(given: string) => Promise<void>> {
  if ((token === undefined) === (tokenFile === undefined)) {
    throw new InputError('serve.admin: "auth: token" needs one token; set either token or tokenFile');
  }
  // Read for every request, so that a token is revoked the moment its file changes.
  const read = async (): Promise<string> =>
    (tokenFile === undefined ? (token ?? '') : await readFile(tokenFile, 'utf8')).trim();
  const first = await read().catch((error: unknown) => {
    throw new InputError(`serve.admin.tokenFile: cannot be read: ${messageOf(error)}`);
  });
  if (first === '') log.warn('the admin token is empty, so nobody may read or change policies');

  return async (given) => {
    const expected = await read().catch((error: unknown) => {
      log.warn(`serve.admin.tokenFile cannot be read: ${messageOf(error)}`);
      throw new ApiError(503, "the admin token cannot be read; see the server's log");
    });
    if (!timingSafeEqual(digest(given), digest(expected))) throw new ApiError(401, 'the token is not the admin token');
  };
}

/** Digests have one length, so comparing them does not give away the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
