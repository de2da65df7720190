import type { Metafile } from 'esbuild';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

// Most licences ask that their text go with every copy of the code, and a bundle is such a copy.

interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly license?: string;
  readonly author?: string | { readonly name: string };
}

const packageFolder = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
const noticeFile = /^((un)?licen[cs]e|notice|copying)([-.](?!.*\b[cm]?[jt]s$).*)?$|\.LICENSE\.txt$/i;
const readmeSection = /^#+ *licen[cs]e\b.*\n([^]*?)(?=^#|$(?![^]))/im;

const heading = 'ketogate is licensed under Apache-2.0; see LICENSE. It includes the following works of others.';
const rule = '='.repeat(80);

/** The source files that left code in a build's output. */
export function bundledFiles({ outputs }: Metafile): string[] {
  return Object.values(outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .flatMap(([file, { bytesInOutput }]) => (bytesInOutput > 0 ? file : []));
}

/** The licence notices of each package that one of these files belongs to, after the project's own `credits`. */
export function noticesFor(files: readonly string[], credits: string): string {
  // A package may hold others' code in a subfolder, with a licence of its own.
  const foldersByPackage = new Map<string, Set<string>>();
  for (const file of files) {
    const [root] = packageFolder.exec(file) ?? [];
    if (root === undefined) continue;
    const folders = foldersByPackage.get(root) ?? new Set([root]);
    for (let folder = dirname(file); folder.length > root.length; folder = dirname(folder)) folders.add(folder);
    foldersByPackage.set(root, folders);
  }
  const notices = new Set([...foldersByPackage].map(([root, folders]) => noticeOf(root, [...folders])));
  return `${[heading, credits.trim(), ...[...notices].sort()].join(`\n\n${rule}\n`)}\n`;
}

function noticeOf(root: string, folders: readonly string[]): string {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Manifest;
  const { name, version, license } = manifest;
  const texts = new Set(folders.flatMap((folder) => textsIn(folder, noticeFile)));
  const title = `${name} ${version}${typeof license === 'string' ? ` (${license})` : ''}`;
  return [title, ...(texts.size > 0 ? texts : [withoutLicenseFile(root, manifest)])].join('\n\n');
}

function withoutLicenseFile(root: string, { name, license, author }: Manifest): string {
  const section = readmeSection.exec(textsIn(root, /^readme/i).join('\n'))?.[1]?.trim() ?? '';
  if (/copyright/i.test(section)) return section;
  if (typeof license !== 'string') throw new Error(`${name} states no licence, so it cannot be bundled`);
  const by = typeof author === 'object' ? author.name : (author ?? 'its authors');
  return `By ${by}. The package has no licence file, and declares this licence: https://spdx.org/licenses/${license}`;
}

function textsIn(folder: string, names: RegExp): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && names.test(entry.name))
    .map(({ name }) => readFileSync(join(folder, name), 'utf8').trim());
}
