import type { FastifyReply } from 'fastify';
import { describeProblem, type Problem } from '../input/problem.ts';

/** Proxies refuse an answer whose headers pass 4 KiB. */
const mostWarnings = 8;
const longestWarning = 350;

/** As `Warning: 299 - "text"`, which is how the Kubernetes API sends its own. */
export function sendWarnings(reply: FastifyReply, notes: readonly string[], problems: readonly Problem[] = []): void {
  const shown = [...notes, ...problems.slice(0, mostWarnings).map(describeProblem)].slice(0, mostWarnings);
  if (shown.length === 0) return;
  const more = notes.length + problems.length - shown.length;
  if (more > 0) shown.push(`and ${more} more`);
  reply.header(
    'warning',
    shown.map((warning) => `299 - ${JSON.stringify(inAscii(warning).slice(0, longestWarning))}`),
  );
}

function inAscii(message: string): string {
  return message
    .replaceAll('…', '...')
    .replace(/[^ -~]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`);
}
