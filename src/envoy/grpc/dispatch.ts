import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { TimeLimits } from '../../net/time-limits.ts';
import type { Logger } from '../../telemetry/types.ts';
import type { ExtAuthzAuthorizer } from '../transport.ts';
import { CheckCall } from './check-call.ts';
import { callGuard, type GuardedCall } from './guard.ts';
import { checkPath, ignore } from './protocol.ts';
import type { GrpcServices } from './services.ts';
import { streamMapRenewer } from './stream-map.ts';
import { unknownMethodWarnings } from './unknown-methods.ts';

/**
 * Answers `Check` straight on its stream, and hands every other call to grpc-js. The general call of grpc-js costs more
 * than the decision does, and fails by itself on a bad message, which must be a denial.
 */
export class Dispatcher {
  private readonly authorizer: ExtAuthzAuthorizer;
  private readonly isReady: () => boolean;
  private readonly log: Logger;
  private readonly guard: (call: GuardedCall) => void;
  private readonly warnIfUnknown: (path: string) => void;
  private readonly renewStreamMap = streamMapRenewer();
  /** Loaded by the first call that is not a check, so that grpc-js takes no memory until then. */
  private services: Promise<GrpcServices> | undefined;
  private closed = false;

  constructor(
    authorizer: ExtAuthzAuthorizer,
    isReady: () => boolean,
    log: Logger,
    timeLimits: TimeLimits,
    takesBodies?: boolean,
  ) {
    this.authorizer = authorizer;
    this.isReady = isReady;
    this.log = log;
    this.guard = callGuard(timeLimits, takesBodies);
    this.warnIfUnknown = unknownMethodWarnings(log);
  }

  dispatch(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    stream.on('error', ignore);
    this.renewStreamMap(stream.session);
    if (headers[':path'] === checkPath) {
      this.guard(new CheckCall(stream, headers, this.authorizer));
      stream.on('close', dropListeners);
      return;
    }
    this.warnIfUnknown(headers[':path'] ?? '');
    // Paused, or the guard's listener would consume the data before the relay has added its own.
    this.guard({ stream: stream.pause(), refuse: () => stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM) });
    this.handOver(stream, headers).catch((err: unknown) => {
      this.log.error({ err }, 'a gRPC health or reflection call failed');
      stream.close(constants.NGHTTP2_INTERNAL_ERROR);
    });
  }

  close(): void {
    this.closed = true;
    this.services?.then((services) => services.close(), ignore);
  }

  private async handOver(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> {
    this.services ??= import('./services.ts').then(({ GrpcServices }) => new GrpcServices(this.isReady));
    const services = await this.services;
    if (this.closed) services.close();
    await services.serve(stream, headers);
  }
}

/**
 * On Node 26 every stream has a closure in V8's old generation. So a closed one stays in memory until a full collection,
 * and so would all that its listeners refer to.
 */
function dropListeners(this: ServerHttp2Stream): void {
  // While Node listens for `removeListener`, the others would be taken off one by one.
  this.removeAllListeners('removeListener').removeAllListeners().on('error', ignore);
}
