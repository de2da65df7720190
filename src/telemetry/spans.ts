import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, TraceFlags } from '@opentelemetry/api';
import type { Context, TextMapGetter, Tracer } from '@opentelemetry/api';
import { setGlobalErrorHandler, W3CTraceContextPropagator } from '@opentelemetry/core';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { B3Propagator } from '@opentelemetry/propagator-b3';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { detached } from '../input/detached.ts';
import { InputError, messageOf, quote } from '../input/problem.ts';
import { qualifiedId } from '../policy/packed.ts';
import type { DecisionRecord, Logger, Tracing } from './types.ts';

type Lookup = DecisionRecord['header'];

const lastExportMilliseconds = 1000;
const quietMilliseconds = 60_000;
/** W3C's limit for `tracestate`. The other headers are shorter. */
const longestHeader = 512;

const propagators = [new W3CTraceContextPropagator(), new B3Propagator()];

/** A span waits in a queue, and must not keep the request that its ids were cut from. */
const getter: TextMapGetter<Lookup> = {
  keys: () => [],
  get(lookup, name) {
    const value = lookup(name);
    return value === undefined || value.length > longestHeader ? undefined : detached(value);
  },
};

/** The SDK reads its usual variables by itself. Its queue is bounded, and drops spans when it is full. */
export async function exportSpans(protocol: string, log: Pick<Logger, 'warn'>, version: string): Promise<Tracing> {
  const own = resourceFromAttributes({ 'service.name': 'ketogate', 'service.version': version });
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(own)
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: [new BatchSpanProcessor(await exporterFor(protocol))],
  });
  const tracer = provider.getTracer('ketogate', version);
  let quietUntil = 0;
  const warn = (error: unknown): void => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + quietMilliseconds;
    log.warn({ cause: messageOf(error) }, 'cannot export spans');
  };
  setGlobalErrorHandler(warn);
  return {
    around: (next) => (record) => {
      const parent = parentIn(record.metadata) ?? parentIn(record.header);
      if (!parent || !isSampled(parent)) {
        next(record);
        return;
      }
      // The span and the log line must have the same id.
      const identified = { ...record, id: record.id ?? randomUUID() };
      next(identified);
      addSpan(tracer, parent, identified);
    },
    stop: () =>
      Promise.race([provider.shutdown().catch(warn), sleep(lastExportMilliseconds, undefined, { ref: false })]),
  };
}

async function exporterFor(protocol: string): Promise<SpanExporter> {
  if (protocol === 'http/protobuf') return new ProtobufExporter();
  if (protocol === 'http/json') return new JsonExporter();
  if (protocol === 'grpc') return new (await import('./grpc-exporter.ts')).OTLPTraceExporter();
  throw new InputError(
    `OTEL_EXPORTER_OTLP_PROTOCOL: expected http/protobuf, http/json or grpc, got ${quote(protocol)}`,
  );
}

function parentIn(lookup: Lookup | undefined): Context | undefined {
  if (!lookup) return undefined;
  for (const propagator of propagators) {
    const context = propagator.extract(ROOT_CONTEXT, lookup, getter);
    if (trace.getSpanContext(context)) return context;
  }
  return undefined;
}

function isSampled(context: Context): boolean {
  return ((trace.getSpanContext(context)?.traceFlags ?? 0) & TraceFlags.SAMPLED) !== 0;
}

/** It is made after the answer, from the record, so nothing is traced on a check's way. */
function addSpan(tracer: Tracer, parent: Context, record: DecisionRecord): void {
  const { id, reason, namespace, policies, milliseconds } = record;
  const end = performance.now();
  const attributes = {
    'ketogate.reason': reason,
    'ketogate.namespace': detached(namespace) || undefined,
    'ketogate.policy': policies[0] && qualifiedId(policies[0]),
    'ketogate.decision_id': id,
  };
  const span = tracer.startSpan(
    'ketogate check',
    { kind: SpanKind.SERVER, startTime: end - milliseconds, attributes },
    parent,
  );
  // A denial is an answer, not an error.
  if (reason === 'internal_error' || reason === 'not_ready') span.setStatus({ code: SpanStatusCode.ERROR });
  span.end(end);
}
