/** `mcp` in a `when`. A tool that lacks a value gives `unreadable` in its place. */
export interface McpValues {
  readonly method: unknown;
  /** A tool's or a prompt's name, or a resource's URI. */
  readonly name: unknown;
  readonly arguments: unknown;
}

/** The actions whose resource ends with a name, and the segment before that name. */
export const namingActions: ReadonlyMap<string, string> = new Map([
  ['tools/call', 'tools'],
  ['prompts/get', 'prompts'],
]);

/** The actions on a tool, a prompt or a resource. */
export const mcpActions: readonly string[] = [...namingActions.keys(), 'resources/read'];

/** A tool's or a prompt's name as one segment of a resource. */
export function encodeName(name: string): string {
  if (/^[\w.-]*$/.test(name)) return name;
  return encodeURIComponent(name).replace(/[!'()*~]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The name at the end of a resource such as `/mcp/tools/search`, if it is written as `encodeName` writes it. */
export function nameIn(resource: string): string | undefined {
  const segment = resource.slice(resource.lastIndexOf('/') + 1);
  try {
    const name = decodeURIComponent(segment);
    return encodeName(name) === segment ? name : undefined;
  } catch {
    return undefined;
  }
}
