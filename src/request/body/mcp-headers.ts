import type { HttpRequest } from '../http-request.ts';
import type { Refusal } from '../refusal.ts';
import { badBody } from './envelope.ts';
import type { McpMessage } from './mcp-message.ts';

/** For a method that we know no name of, such as `tasks/get`, `Mcp-Name` repeats one of these parameters. */
const namingParameters = ['name', 'uri', 'taskId'];

/** We decide by the body alone. But something behind us may go by the headers that repeat it, so they must agree. */
export function headerMismatch(request: HttpRequest, { method, names, params }: McpMessage): Refusal | undefined {
  const [sentMethod, sentName] = [request.header('mcp-method'), request.header('mcp-name')];
  if (sentMethod !== undefined && !says(sentMethod, method)) return badBody('Mcp-Method differs from the body');
  if (sentName === undefined) return undefined;
  const inBody = params ? namingParameters.map((key) => params.get(key)) : names;
  const agrees = inBody.some((name) => typeof name === 'string' && says(sentName, name));
  return agrees ? undefined : badBody('Mcp-Name differs from the body');
}

function says(header: string | null, text: string): boolean {
  const [, encoded] = /^=\?base64\?(.*)\?=$/.exec(header ?? '') ?? [];
  return encoded === undefined ? header === text : encoded === Buffer.from(text).toString('base64');
}
