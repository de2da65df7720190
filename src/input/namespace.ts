import * as z from 'zod';

export const namespaceSchema = z
  .string()
  .regex(/^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/, 'expected a namespace: up to 63 lower-case letters, digits and "-"');
