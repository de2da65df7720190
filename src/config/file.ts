import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readDocuments, type Document } from '../input/document.ts';
import { InputError, quote } from '../input/problem.ts';

const ketoFiles = ['.keto.yaml', '.keto.yml', '.keto.json'];

/** Reads the file that `--config` names, or `config.yaml` of the folder that it names, or else Keto's in the home folder. */
export async function readConfigFile(
  named: string | undefined,
  home: string | undefined,
): Promise<Document | undefined> {
  const file = named === undefined ? findKetoFile(home) : fileAt(named);
  if (file === undefined) return undefined;
  const [document, second] = await readDocuments(file);
  if (second) throw new InputError(`${file}:${second.locate([]).line}: a second document; join the two, or remove one`);
  return document;
}

function findKetoFile(home: string | undefined): string | undefined {
  return home ? ketoFiles.map((name) => join(home, name)).find((file) => existsSync(file)) : undefined;
}

function fileAt(path: string): string | undefined {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  const file = join(path, 'config.yaml');
  if (existsSync(file)) return file;
  // The volume of an optional ConfigMap that does not exist is empty. One with another key is a mistake.
  const stray = readdirSync(path).find((name) => !name.startsWith('.'));
  if (stray !== undefined) throw new InputError(`${path}: holds ${quote(stray)} but no "config.yaml"; rename it`);
  return undefined;
}
