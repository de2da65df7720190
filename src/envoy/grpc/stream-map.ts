import type { Http2Session } from 'node:http2';
import { isMap } from 'node:util/types';

/** A prime, so that connections which take turns all get theirs. */
const callsBetweenRenewals = 101;

/**
 * Node keeps a connection's streams in a `Map`. V8 links each outgrown table of a map to its successor, so once one has
 * grown old, every later one and all streams in it outlive the young collections, which costs a tenth of the throughput.
 * A fresh map ends that chain. Where Node keeps its streams in another way, this does nothing.
 */
export function streamMapRenewer(): (session: Http2Session | undefined) => void {
  let calls = 0;
  return (session) => {
    if (++calls % callsBetweenRenewals !== 0 || !session) return;
    const key = Object.getOwnPropertySymbols(session).find(({ description }) => description === 'state');
    const state = key && (Reflect.get(session, key) as { streams?: unknown } | undefined);
    if (state && isMap(state.streams)) state.streams = new Map(state.streams);
  };
}
