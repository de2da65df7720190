import { writeFileSync } from 'node:fs';
import { generatedFiles } from './crds/files.ts';
import { valuesSchema, valuesSchemaFile } from './values-schema.ts';

for (const [path, text] of generatedFiles()) writeFileSync(path, text);
writeFileSync(valuesSchemaFile, await valuesSchema());
