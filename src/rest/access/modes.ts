import type { IncomingHttpHeaders } from 'node:http';
import type { Instance } from '../instance.ts';
import { InputError } from '../../input/problem.ts';
import { isLoopback } from '../../net/loopback.ts';
import type { AccessRequest, Caller } from '../../store/contract.ts';
import { namesOrigin } from '../cors.ts';
import { ApiError } from '../../request/apps/errors.ts';
import { wantsTls } from '../tls.ts';
import { refuseWebPages } from './loopback.ts';
import { bearerToken, openAdminToken } from './token.ts';

export type Right = Omit<AccessRequest, 'token'>;

/** Throws unless the caller has the right. Gives whom the store is to act as. */
export type Guard = (headers: IncomingHttpHeaders, right: Right) => Caller | Promise<Caller>;

const itself: Caller = {};
const closedMessage =
  'policies cannot be read or changed here, since the server listens beyond loopback; ' +
  'set serve.admin.auth to kubernetes, token or none';

/** The guard that `serve.admin.auth` asks for. Rejects with an `InputError` if it cannot work. */
export async function openGuard(instance: Instance): Promise<Guard> {
  const { config, store, log } = instance;
  const { admin, host, tls, cors } = config.serve;
  const hasToken = admin.token !== undefined || admin.tokenFile !== undefined;
  const mode = admin.auth ?? (store.authorize ? 'kubernetes' : hasToken ? 'token' : undefined);
  if (hasToken && mode !== 'token') log.warn('the admin token is not used; set serve.admin.auth to token');

  if (mode === 'none') return () => itself;
  if (mode === undefined && isLoopback(host)) {
    return (headers) => {
      refuseWebPages(headers, (origin) => namesOrigin(cors, origin));
      return itself;
    };
  }
  if (mode === undefined) {
    log.warn(closedMessage);
    return () => Promise.reject(new ApiError(403, closedMessage));
  }
  if (!isLoopback(host) && !wantsTls(tls)) {
    log.warn('tokens are taken beyond loopback without TLS; set serve.tls, unless a mesh encrypts this port');
  }
  return mode === 'token' ? await tokenGuard(instance) : kubernetesGuard(instance);
}

async function tokenGuard({ config, log }: Instance): Promise<Guard> {
  const verify = await openAdminToken(config.serve.admin, log);
  return async (headers) => {
    await verify(bearerToken(headers));
    return itself;
  };
}

function kubernetesGuard({ store }: Instance): Guard {
  const authorize = store.authorize?.bind(store);
  if (!authorize) {
    throw new InputError('serve.admin.auth: "kubernetes" needs the kubernetes store; set dsn to it, or use "token"');
  }
  return async (headers, right) => {
    const token = bearerToken(headers);
    await authorize({ ...right, token });
    return { token };
  };
}
