/** How deep lists and mappings may stand inside one another, in JSON and in YAML. */
export const nestingLimit = 64;

export const tooDeep = `is nested ${nestingLimit + 1} deep or more, the limit is ${nestingLimit}`;

/** Whether JSON text is nested past the limit. It builds nothing, so it can go before `JSON.parse`. */
export function isNestedTooDeep(json: string): boolean {
  let depth = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = closingQuote(json, at);
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > nestingLimit) return true;
  }
  return false;
}

function closingQuote(json: string, opening: number): number {
  for (let at = json.indexOf('"', opening + 1); at !== -1; at = json.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (json[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return json.length;
}
