import * as z from 'zod';
import { namespaceSchema } from '../input/namespace.ts';
import { denialsSchema } from './denials.ts';
import { duration } from './duration.ts';
import { mappingSchema } from './mapping.ts';

const positiveDuration = duration.refine((milliseconds) => milliseconds > 0, 'must be more than zero');
const expectedPort = 'expected a port from 0 to 65535';
const port = z.int().min(0, expectedPort).max(65_535, expectedPort);
/** As in Keto, an empty host is every interface. */
const host = z.string().transform((text) => text || '0.0.0.0');
const names = z.array(z.string());
const pem = z.strictObject({ path: z.string().optional(), base64: z.string().optional() });

const serve = z.strictObject({
  host: host.default('127.0.0.1'),
  port: port.default(4466),
  admin: z
    .strictObject({
      auth: z.enum(['kubernetes', 'token', 'none']).optional(),
      token: z.string().optional(),
      tokenFile: z.string().optional(),
    })
    .prefault({}),
  tls: z.strictObject({ cert: pem.optional(), key: pem.optional() }).optional(),
  cors: z
    .strictObject({
      enabled: z.boolean().default(false),
      allowed_origins: names.default(['*']),
      allowed_methods: names.default(['GET', 'POST', 'PUT', 'PATCH', 'DELETE']),
      allowed_headers: names.default(['Authorization', 'Content-Type']),
      exposed_headers: names.default(['Content-Type']),
      allow_credentials: z.boolean().default(false),
      max_age: z.int().default(0),
      debug: z.boolean().default(false),
    })
    .prefault({}),
});

const watched = z
  .string()
  .refine((name) => name === '*' || namespaceSchema.safeParse(name).success, 'expected a namespace, or "*"');
const pemFile = z.strictObject({ path: z.string() });

export const configSchema = z.strictObject({
  dsn: z.string().min(1, 'must not be empty').optional(),
  policies: names.default([]),
  namespace: namespaceSchema.optional(),
  rootNamespace: namespaceSchema.optional(),
  serve: serve.prefault({}),
  grpc: z
    .strictObject({
      host: host.default('127.0.0.1'),
      port: port.default(9191),
      socket: z.string().optional(),
      tls: z.strictObject({ cert: pemFile, key: pemFile, clientCa: pemFile.optional() }).optional(),
    })
    .prefault({}),
  forwardAuth: z
    .strictObject({
      host: host.default('127.0.0.1'),
      port: port.default(9193),
      dialect: z.enum(['envoy', 'nginx', 'forwarded']),
      trustIdentityHeader: z.boolean().default(false),
    })
    .optional(),
  ops: z.strictObject({ host: host.default('0.0.0.0'), port: port.default(9192) }).optional(),
  kubernetes: z
    .strictObject({
      namespaces: z.array(watched).min(1, 'must not be empty').optional(),
      labelSelector: z.string().default(''),
      writeStatus: z.boolean().default(false),
      maxStaleness: positiveDuration.optional(),
    })
    .prefault({}),
  mapping: mappingSchema.prefault({}),
  denials: denialsSchema.optional(),
  dryRun: z.boolean().default(false),
  dryRunNamespaces: z.array(namespaceSchema).default([]),
  publicNamespaces: z.array(namespaceSchema).optional(),
  checkBudget: positiveDuration.prefault('20ms'),
  shutdown: z.strictObject({ delay: duration.prefault('0s') }).prefault({}),
  log: z
    .strictObject({
      level: z.enum(['debug', 'info', 'warn', 'error', 'fatal', 'panic']).default('info'),
      format: z.enum(['json', 'text']).optional(),
      decisions: z.enum(['none', 'denied', 'all']).default('denied'),
    })
    .prefault({}),
});

/** The settings with the defaults filled in that depend on where the program runs. */
export interface Config extends z.output<typeof configSchema> {
  dsn: string;
  namespace: string;
  rootNamespace: string;
}
