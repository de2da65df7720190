import { Document, Scalar, visit } from 'yaml';
import type { Problem } from '../input/problem.ts';
import { writeManifest, type Manifest } from '../policy/manifest.ts';
import type { Spec } from '../policy/model.ts';

// `kubectl apply` keeps a copy of each object in an annotation, which holds 256 KiB. The rest is for the metadata.
const mostBytesApplied = 250 * 1024;

// kubectl reads YAML 1.1, where `no`, `010`, `1:2` and `1_000` are not strings. Only what no version mistakes is plain.
const plainText = /^[a-z/]([\w:/.@ ,-]*[\w/.@-])?$/i;
const specialWord = /^(y|n|yes|no|on|off|true|false|null|e\d*)$/i;
const unprintable = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\ufffe\uffff]/gu;

/** Denies come first, then roles, then allows: an apply that breaks off has then granted nothing too much. */
export function writeYaml(manifests: readonly Manifest[]): string[] {
  const rank = ({ spec }: Manifest): number => (spec.kind === 'AccessRole' ? 1 : spec.effect === 'deny' ? 0 : 2);
  return manifests.toSorted((one, other) => rank(one) - rank(other)).map((one) => `---\n${yamlOf(writeManifest(one))}`);
}

export function fitsKubectlApply(spec: Spec): boolean {
  // Go writes each of these as an escape of six bytes.
  return Buffer.byteLength(JSON.stringify(spec).replace(/[<>&\u2028\u2029]/g, '\\u0000')) <= mostBytesApplied;
}

export function textProblems(spec: Spec): Problem[] {
  // `JSON.stringify` escapes a surrogate only if it stands alone.
  if (!/(?<!\\)(\\\\)*\\ud[89a-f]/.test(JSON.stringify(spec))) return [];
  return [{ path: [], message: 'holds half of a surrogate pair, which Kubernetes cannot store' }];
}

function yamlOf(value: unknown): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, scalar) {
      if (typeof scalar.value === 'string') scalar.type = styleFor(scalar.value);
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
  // JSON leaves some of these as they are. They stand only between double quotes, where an escape is understood.
  return text.replace(unprintable, (sign) => (sign === '\n' ? sign : escapeOf(sign.codePointAt(0) ?? 0)));
}

function styleFor(text: string): Scalar.Type {
  if (text.search(unprintable) >= 0) return Scalar.QUOTE_DOUBLE;
  return plainText.test(text) && !specialWord.test(text) ? Scalar.PLAIN : Scalar.QUOTE_SINGLE;
}

function escapeOf(code: number): string {
  return code > 0xffff ? `\\U${code.toString(16).padStart(8, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
}
