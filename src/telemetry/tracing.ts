import type { Logger, Tracing } from './types.ts';

/** `undefined` unless OpenTelemetry's variables ask for traces. Only then is its SDK loaded. */
export async function startTracing(log: Pick<Logger, 'warn'>, version: string): Promise<Tracing | undefined> {
  const setting = (name: string): string => process.env[name]?.trim().toLowerCase() ?? '';
  const exporters = (setting('OTEL_TRACES_EXPORTER') || 'otlp').split(/\s*,\s*/);
  const hasEndpoint = (setting('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT') || setting('OTEL_EXPORTER_OTLP_ENDPOINT')) !== '';
  if (!hasEndpoint || !exporters.includes('otlp') || setting('OTEL_SDK_DISABLED') === 'true') return undefined;
  const { exportSpans } = await import('./spans.ts');
  const protocol = setting('OTEL_EXPORTER_OTLP_TRACES_PROTOCOL') || setting('OTEL_EXPORTER_OTLP_PROTOCOL');
  return exportSpans(protocol || 'http/protobuf', log, version);
}
