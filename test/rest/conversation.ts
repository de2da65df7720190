import { expect } from 'vitest';
import conversation from '../cases/keto-conversation.json' with { type: 'json' };

function asWeReply(value: any, key = ''): unknown {
  if (value === null) return key === 'conditions' ? {} : [];
  if (value === '<uuid>') return expect.stringMatching(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  if (Array.isArray(value)) return value.map((item) => asWeReply(item));
  if (typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, asWeReply(field, name)]));
}

/** Holds a server with no policies to the conversation that was recorded from Keto. */
export async function replayConversation(baseUrl: string, headers: Record<string, string> = {}) {
  for (const [index, step] of (conversation.steps as any[]).entries()) {
    const { status, reply } = step.ours ?? step;
    const body = JSON.stringify(step.body);
    const response = await fetch(baseUrl + step.path, { method: step.method, headers, body });
    const text = await response.text();
    const label = `step ${index}: ${step.method} ${step.path} ${body ?? ''} gave ${text}`;
    expect(response.status, label).toBe(status);
    if (reply !== undefined) expect(JSON.parse(text), label).toEqual(asWeReply(reply));
    else if (status === 204) expect(text, label).toBe('');
    else expect(JSON.parse(text), label).toMatchObject({ code: status, error: { code: status } });
  }
}
