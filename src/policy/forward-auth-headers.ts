/**
 * These describe one connection or one message's framing. Over forward-auth that is the proxy's own call, so what the
 * client sent in them cannot be judged.
 */
export const headersOfProxyCall: ReadonlySet<string> = new Set([
  'connection',
  'content-length',
  'keep-alive',
  'te',
  'trailer',
  'transfer-encoding',
]);
