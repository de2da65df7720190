/** A copy of a string, for keeping. In V8 a slice or a match keeps the whole text that it was cut from in memory. */
export function detached(text: string): string {
  return JSON.parse(JSON.stringify(text)) as string;
}
