// A file of its own, so that grpc-js is loaded only for this protocol. The bundle cannot import a CommonJS package late.
export { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
