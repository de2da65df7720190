import { status } from '@grpc/grpc-js';
import type { sendUnaryData, Server, ServerUnaryCall, ServerWritableStream } from '@grpc/grpc-js';
import { hasMore, nested, readerOf, readText, skip } from '../wire/read.ts';
import { bytesOf, number } from '../wire/write.ts';
import { authorizationService } from './protocol.ts';

type Watch = ServerWritableStream<Buffer, Buffer>;

const [serving, notServing, serviceUnknown] = [1, 2, 3];
const healthService = 'grpc.health.v1.Health';
const pollInterval = 200;
/** The handlers take and give bytes, so that no .proto file has to be parsed for them. */
const unchanged = (bytes: Buffer): Buffer => bytes;

/** `grpc.health.v1`, for the server as a whole and for the authorization service. Both follow readiness. */
export class Health {
  private readonly isReady: () => boolean;
  /** For each open watch, the function that sends it the state if that has changed. */
  private readonly watches = new Map<Watch, () => void>();
  private readonly timer: NodeJS.Timeout;
  private closed = false;

  constructor(server: Server, isReady: () => boolean) {
    this.isReady = isReady;
    this.timer = setInterval(() => this.watches.forEach((update) => update()), pollInterval).unref();
    server.register(`/${healthService}/Check`, this.check.bind(this), unchanged, unchanged, 'unary');
    server.register(`/${healthService}/Watch`, this.watch.bind(this), unchanged, unchanged, 'serverStream');
  }

  /** Ends the watches, which would otherwise keep their connections open forever. */
  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.watches.forEach((update) => update());
  }

  private check(call: ServerUnaryCall<Buffer, Buffer>, reply: sendUnaryData<Buffer>): void {
    if (asksForUs(call.request)) reply(null, bytesOf(number(1, this.state())));
    else reply({ code: status.NOT_FOUND, details: `unknown service; ask for "" or "${authorizationService}"` });
  }

  private watch(call: Watch): void {
    const known = asksForUs(call.request);
    let sent: number | undefined;
    const update = (): void => {
      const state = known ? this.state() : serviceUnknown;
      if (state !== sent) call.write(bytesOf(number(1, (sent = state))));
      if (this.closed && this.watches.delete(call)) call.end();
    };
    this.watches.set(call, update);
    call.on('cancelled', () => this.watches.delete(call));
    update();
  }

  private state(): number {
    return !this.closed && this.isReady() ? serving : notServing;
  }
}

function asksForUs(request: Buffer): boolean {
  const reader = readerOf(request);
  let service = '';
  try {
    while (hasMore(reader, request.length)) {
      const tag = reader.uint32();
      if (tag === nested(1)) service = readText(reader);
      else skip(reader, tag);
    }
  } catch {
    return false;
  }
  return service === '' || service === authorizationService;
}
