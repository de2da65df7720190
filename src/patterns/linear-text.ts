// For texts that tenants choose. On some of those, the built-in methods take time that grows with the square of the length.

/** Up to here `includes` is linear, and much the quicker. */
const longestNativeSearch = 64;

/** What `hasText` takes at worst, on a text that keeps starting like the part. */
export function workToSearch(text: string, part: string): number {
  return part.length <= longestNativeSearch ? text.length >> 1 : text.length * 2;
}

/** `text.includes(part)`, by Knuth, Morris and Pratt where the part is long. */
export function hasText(text: string, part: string): boolean {
  if (part.length <= longestNativeSearch || part.length >= text.length) return text.includes(part);
  // For each beginning of the part, the length of the longest shorter one that it ends with.
  const borders = new Int32Array(part.length + 1);
  const extend = (length: number, unit: number): number => {
    let matched = length;
    while (matched > 0 && part.charCodeAt(matched) !== unit) matched = borders[matched] ?? 0;
    return part.charCodeAt(matched) === unit ? matched + 1 : 0;
  };
  for (let at = 1; at < part.length; at++) borders[at + 1] = extend(borders[at] ?? 0, part.charCodeAt(at));
  for (let at = 0, matched = 0; at < text.length; at++) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched === part.length) return true;
  }
  return false;
}

/** More than Unicode's stream-safe format allows, and than any language needs. */
const pileOfAccents = /(?<!\p{M})\p{M}{31}/u;

/** In Unicode form NFC, unless that means sorting a pile of accents. */
export function composed(text: string): string {
  return pileOfAccents.test(text) ? text : text.normalize();
}
