import * as z from 'zod';

export const mappingSchema = z.strictObject({});

export type MappingConfig = z.output<typeof mappingSchema>;
